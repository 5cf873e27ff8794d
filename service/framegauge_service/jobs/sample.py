"""A generated pair of videos to try the service on: a pan over a landscape, and a coarse encode that drops frames."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from framegauge_gpu import Array

WIDTH, HEIGHT, FPS, FRAMES = 640, 360, 25, 75
PAN = 3
DROPPED = (40, 41)


def write_sample(folder: Path) -> tuple[Path, Path]:
    """The SRC and the PVS."""
    scene = _landscape(WIDTH + PAN * FRAMES)
    src, pvs = folder / "sample-source.mp4", folder / "sample-encode.mp4"
    _encode(src, (_picture(scene, index) for index in range(FRAMES)), crf=12)
    _encode(pvs, (_picture(scene, index) for index in range(FRAMES) if index not in DROPPED), crf=34)
    return src, pvs


def _noise(random: np.random.Generator, width: int, slope: float) -> Array:
    """With unit deviation, and a spectrum that falls as natural pictures' do."""
    frequency = np.hypot(np.fft.fftfreq(HEIGHT)[:, None], np.fft.rfftfreq(width)) + 0.004
    field = np.fft.irfft2(np.fft.rfft2(random.normal(size=(HEIGHT, width))) / frequency**slope, (HEIGHT, width))
    return np.asarray((field - field.mean()) / field.std())


def _landscape(width: int) -> Array:
    random, rows = np.random.default_rng(247), np.arange(HEIGHT)[:, None]
    clouds = np.clip(_noise(random, width, 2.0) / 2, 0, 1)[..., None]
    scene = (1 - clouds) * (np.array([70, 130, 215]) + rows[..., None] * [0.5, 0.35, 0.1]) + clouds * 245
    for horizon, colour in ((150, (105, 110, 140)), (220, (60, 115, 70)), (290, (150, 140, 60))):
        ridge = horizon + 22 * _noise(random, width, 2.2)[0]
        ground = np.array(colour) * (1 + 0.2 * _noise(random, width, 1.1))[..., None]
        scene = np.where((rows > ridge)[..., None], ground, scene)
    return np.asarray(np.clip(scene, 0, 255), np.uint8)


def _picture(scene: Array, index: int) -> Array:
    picture = scene[:, PAN * index : PAN * index + WIDTH].copy()
    rows, columns = np.ogrid[:HEIGHT, :WIDTH]
    x, y = columns - (80 + 6 * index), rows - (300 - 190 * abs(np.sin(index / 9)))
    ball = x**2 + y**2 < 34**2
    picture[ball] = (220, 40, 35)
    picture[ball & ((x * np.cos(index / 5) + y * np.sin(index / 5)) % 24 < 8)] = (245, 240, 230)
    return picture


def _encode(path: Path, pictures: Iterable[Array], crf: int) -> None:
    with path.open("wb") as file, av.open(file, "w", "mp4") as container:
        stream = container.add_stream("libx264", Fraction(FPS), {"crf": str(crf), "preset": "veryfast"})
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        codec.thread_count = 1  # the same bytes on every machine
        for picture in pictures:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode())

"""Measured frames as lossless pictures: the SRC, the PVS, and a heat map of the error."""

from concurrent.futures import ThreadPoolExecutor
from typing import Literal, get_args

import av
import numpy as np

from framegauge.report.frames import FramePair
from framegauge.video.conversion.matrix import LUMA_WEIGHTS
from framegauge.video.frames import Frame, Layout
from framegauge.video.pixels import luma_levels, ycbcr_levels
from framegauge_gpu import Array

Picture = Literal["src", "error", "pvs"]
PICTURES: tuple[Picture, ...] = get_args(Picture)

HEAT_SCALE = {
    4: "#3b2a8c",
    6: "#6a24a0",
    9: "#a52c8c",
    13: "#d8405f",
    19: "#f56b2e",
    28: "#fca31b",
    42: "#f8dc3c",
    64: "#fffdd0",
}
"""The colour of each band of luma error, by its least error in 8-bit levels. Fixed, so that frames compare."""
PLAIN_GREYS, TINTED_GREYS = 64, 24
"""With the bands these fill a palette of 256, which makes a quarter of the bytes that RGB would."""
BRIGHTEST_GREY = 150
TINT = 0.85


def pictures_of(pair: FramePair) -> dict[Picture, bytes]:
    """Only the PVS for a frame that was not scored."""
    layout, src = pair.layout, pair.src

    def draw(picture: Picture) -> bytes:
        if picture == "error" and src is not None:
            indexed = heat_map(src, pair.pvs, layout), _palette()
            return _png(av.VideoFrame.from_ndarray(indexed, "pal8"))  # type: ignore[arg-type]
        frame = src if picture == "src" and src is not None else pair.pvs
        return _png(av.VideoFrame.from_ndarray(to_rgb(frame, layout), "rgb24"))

    names = PICTURES if src is not None else PICTURES[-1:]
    with ThreadPoolExecutor(len(names)) as pool:
        return dict(zip(names, pool.map(draw, names), strict=True))


def pixels_of(pair: FramePair) -> dict[Picture, Array]:
    """What `pictures_of` shows, as RGB."""
    layout, src, pvs = pair.layout, pair.src, pair.pvs
    if src is None:
        return {"pvs": to_rgb(pvs, layout)}
    error = _palette()[:, 1:].take(heat_map(src, pvs, layout), axis=0)
    return {"src": to_rgb(src, layout), "error": error, "pvs": to_rgb(pvs, layout)}


def webp(rgb: Array) -> bytes:
    """Lossless, in two thirds of a PNG's bytes. More effort saves a twentieth, for four times the wait."""
    bgra = np.dstack([rgb[..., ::-1], np.full(rgb.shape[:2], 255, np.uint8)])
    options = {"lossless": "1", "compression_level": "0", "quality": "25"}
    return _encoded("libwebp", av.VideoFrame.from_ndarray(bgra, "bgra"), options)


def to_rgb(frame: Frame, layout: Layout) -> Array:
    """ITU-T H.273's matrices, undone. Chroma samples are repeated, so that zooming shows them as they are."""
    levels = zip(frame, *(it.tolist() for it in ycbcr_levels(layout.depth, layout.full_range)), strict=True)
    luma, cb, cr = ((plane.astype(np.float32) - zero) * (255 / span) for plane, zero, span in levels)
    luma += 0.5
    kr, kg, kb = LUMA_WEIGHTS[layout.matrix]
    red, blue = 2 * (1 - kr) * cr, 2 * (1 - kb) * cb
    (step_x, step_y), (rows, columns) = layout.chroma_step, luma.shape
    rgb = np.empty((rows, columns, 3), np.uint8)
    for channel, difference in enumerate((red, -(kr * red + kb * blue) / kg, blue)):
        whole = difference.repeat(step_x, axis=1).repeat(step_y, axis=0)[:rows, :columns]
        rgb[..., channel] = np.clip(luma + whole, 0, 255)
    return rgb


def heat_map(src: Frame, pvs: Frame, layout: Layout) -> Array:
    """Each pixel's place in the palette: its band of error, over the SRC's grey."""
    codes = np.arange(layout.peak + 1)
    bands = np.digitize(codes >> (layout.depth - 8), list(HEAT_SCALE)).astype(np.uint8)
    band = bands.take(np.maximum(src.y, pvs.y) - np.minimum(src.y, pvs.y), mode="clip")
    black, span = luma_levels(layout.depth, layout.full_range)
    shade = np.clip((codes - black) / span, 0, 1)
    plain, tinted = (
        np.rint(shade * (greys - 1)).astype(np.uint8).take(src.y, mode="clip") for greys in (PLAIN_GREYS, TINTED_GREYS)
    )
    return np.where(band == 0, plain, PLAIN_GREYS + (band - 1) * TINTED_GREYS + tinted)


def heat_legend() -> list[dict[str, int | str]]:
    return [{"error": error, "colour": colour} for error, colour in HEAT_SCALE.items()]


def _palette() -> Array:
    """Alpha, red, green and blue."""

    def greys(count: int) -> Array:
        return np.linspace(0, BRIGHTEST_GREY, count)[:, None].repeat(3, axis=1)

    colours = (np.array(list(bytes.fromhex(colour[1:]))) for colour in HEAT_SCALE.values())
    rgb = np.vstack([greys(PLAIN_GREYS), *(TINT * colour + (1 - TINT) * greys(TINTED_GREYS) for colour in colours)])
    return np.hstack([np.full((len(rgb), 1), 255), np.rint(rgb)]).astype(np.uint8)


def _png(frame: av.VideoFrame) -> bytes:
    # Harder compression saves an eighth of the bytes, for three times the wait.
    return _encoded("png", frame, {"compression_level": "1", "pred": "none" if frame.format.has_palette else "up"})


def _encoded(codec: str, frame: av.VideoFrame, options: dict[str, str]) -> bytes:
    encoder = av.Codec(codec, "w").create("video")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, frame.format.name
    encoder.thread_count, encoder.options = 1, options
    return b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)]))

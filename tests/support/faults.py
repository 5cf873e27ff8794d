"""Damage other than coding, by strength, for frames of 8-bit 4:2:0."""

import numpy as np

from tests.support.clips import as_bytes, with_luma

FPS = 25
GREEN = (81, 91, 81)


def sky(shape, frames):
    """A dithered glow that drifts."""
    (y, x), random = np.indices(shape), np.random.default_rng(1)
    grey = np.full((shape[0] // 2, shape[1] // 2), 128, np.uint8)
    glows = (40 + 50 * np.exp(-((x - 500 - 3 * time) ** 2 + (y - 200) ** 2) / 288800) for time in range(frames))
    return [((glow + random.random(shape)).astype(np.uint8), grey, grey) for glow in glows]


def with_chroma(frames, change):
    return [(y, *map(as_bytes, change(cb - 128.0, cr - 128.0) + np.array(128))) for y, cb, cr in frames]


def faded(frames, share):
    return with_chroma(frames, lambda cb, cr: (cb * (1 - share), cr * (1 - share)))


def swapped(frames, share):
    return with_chroma(frames, lambda cb, cr: (cb + share * (cr - cb), cr + share * (cb - cr)))


def chroma_shifted(frames, pixels):
    return with_chroma(frames, lambda *planes: np.roll(planes, pixels // 2, axis=2))


def chroma_quantised(frames, step):
    return with_chroma(frames, lambda *planes: np.round(np.divide(planes, step)) * step)


def noisy(frames, sigma):
    random = np.random.default_rng(1)
    return with_luma(frames, lambda y: y + random.normal(0, sigma, y.shape))


def banded(frames, step):
    return with_luma(frames, lambda y: (y + step // 2) // step * step)


def flickering(frames, levels):
    """Brighter for two frames, and darker for two."""
    return [(as_bytes(y + levels * (-1.0) ** (time // 2)), *chroma) for time, (y, *chroma) in enumerate(frames)]


def sliced(frames, share=0.05, count=10, colour=GREEN):
    """A slice of one colour, in `count` frames from the middle."""
    damaged = [[plane.copy() for plane in frame] for frame in frames]
    for frame in damaged[len(frames) // 2 :][:count]:
        for plane, level in zip(frame, colour, strict=True):
            plane[round(0.47 * len(plane)) :][: round(share * len(plane))] = level
    return damaged


FAULTS = {
    "colour lost": (faded, (0.25, 0.5, 1)),
    "chroma swapped": (swapped, (0.25, 0.5, 1)),
    "chroma shifted": (chroma_shifted, (6, 10, 20)),
    "chroma steps": (chroma_quantised, (8, 16, 32)),
    "noise": (noisy, (2, 5, 10, 20)),
    "banding": (banded, (2, 4, 8, 16)),
    "flicker": (flickering, (2, 4, 8, 16)),
    "green slice, share": (sliced, (0.01, 0.025, 0.05, 0.1, 0.2)),
    "green slice, frames": (lambda frames, count: sliced(frames, count=count), (1, 3, 10, 20)),
}

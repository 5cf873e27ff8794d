"""Smooth or faint pictures that change slowly. An encoder lags these the most, which looks like a stall or a shift."""

import functools

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.parts.time_damage import black_like
from framegauge.patterns.pattern import Pattern
from tests.support.clips import BIKES, BUNNY, carphone, read_planes
from tests.support.time_cases import QCIF, blend

FRAMES = 60


def dissolve():
    this, that = carphone(1)[0], read_planes(BUNNY, 1, QCIF)[0]
    return [blend(this, that, index / FRAMES) for index in range(FRAMES)]


def fade_in():
    return [blend(black_like(planes), planes, index / FRAMES) for index, planes in enumerate(carphone(FRAMES))]


def out_of_focus():
    return [(gaussian_filter(luma, 4), cb, cr) for luma, cb, cr in carphone(FRAMES)]


def night():
    return [blend(planes, black_like(planes), 0.85) for planes in read_planes(BIKES, FRAMES, QCIF)]


def fog():
    return [(luma // 6 + 110, cb, cr) for luma, cb, cr in carphone(FRAMES)]


def pattern(name, motion):
    moving, grey = Pattern(name, QCIF, motion=motion), np.full((QCIF[1] // 2, QCIF[0] // 2), 128, np.uint8)
    return [(moving.draw(index), grey, grey) for index in range(FRAMES)]


SMOOTH_CLIPS = {
    **{make.__name__: make for make in (dissolve, fade_in, out_of_focus, night, fog)},
    "diagonal": functools.partial(pattern, "diagonal", (1, 1)),
    "radial": functools.partial(pattern, "radial", (2, 1)),
}

"""Cuts in footage that is edited here, so that where they are is known."""

import functools

import numpy as np
import pytest

from framegauge.align.thumbnails import Thumbnails
from framegauge.align.time.cuts import find_cuts
from framegauge.measure.records import Records
from framegauge.video.frames import Layout
from framegauge_gpu import Backend
from framegauge_gpu.reference.pictures.thumbnails import box_means
from tests.support.clips import BIKES, BUNNY, CARPHONE, as_bytes, read_planes

WIDTH, HEIGHT = 192, 108


@functools.cache
def luma(clip, count=20, size=(WIDTH, HEIGHT)):
    return np.array([y for y, _, _ in read_planes(clip, count, size)])


def cuts(*parts):
    frames, backend = as_bytes(np.concatenate(parts)), Backend()
    thumbnails = Thumbnails(Layout(WIDTH, HEIGHT), "src", records := Records(backend, 1 << 30), backend)
    records.add(0, thumbnails.record_of(box_means(frames, 8, *thumbnails.box)))
    return find_cuts(thumbnails, 25)


def pan(clip, speeds):
    wide = luma(clip, 1, (4 * WIDTH, 3 * HEIGHT))[0, HEIGHT : 2 * HEIGHT]
    return np.array([wide[:, x : x + WIDTH] for x in np.cumsum(speeds)])


def test_a_films_cuts_are_those_that_ffmpegs_scdet_finds_even_on_twos():
    assert cuts(luma(BIKES, 250)) == (30, 76, 137, 187, 242)
    assert cuts(luma(BIKES, 250)[::2].repeat(2, axis=0)) == (30, 76, 138, 188, 242)


@pytest.mark.parametrize("look", ["plain", "dark", "bars and a logo"])
def test_every_cut_is_found_and_a_shot_may_be_a_fifth_of_a_second(look):
    frames = np.concatenate([luma(BUNNY), luma(CARPHONE)[:5], luma(BIKES), np.full_like(luma(BIKES), 16)])
    if look == "bars and a logo":
        frames[:, :14], frames[:, -14:], frames[:, 20:32, 150:180] = 16, 16, luma(CARPHONE)[0, 40:52, 80:110]
    assert cuts(16 + (frames - 16.0) / 5 if look == "dark" else frames) == (20, 25, 45)


@pytest.mark.parametrize("strengths", [[1], [1, 1, 1, 1], [0.6], [1, 0.7, 0.4, 0.2], [1, 0, 1, 0, 1]], ids=str)
@pytest.mark.parametrize("towards", [235, 16])
def test_a_flash_is_no_cut(strengths, towards):
    share = np.pad(strengths, (8, 12 - len(strengths))).reshape(-1, 1, 1)
    for frames in (luma(BUNNY), luma(CARPHONE), luma(BIKES), pan(BUNNY, [10] * 20)):
        assert cuts(frames * (1 - share) + towards * share) == ()


@pytest.mark.parametrize(
    "speeds", [[28] * 20, [0] * 8 + [20, 50, 70, 50, 20] + [0] * 8, [1] * 8 + [45] + [1] * 8], ids=str
)
def test_a_fast_pan_is_no_cut(speeds):
    assert [cuts(pan(clip, speeds)) for clip in (BUNNY, BIKES, CARPHONE)] == [()] * 3


def test_a_cut_between_pans_or_through_a_flash_is_one_cut():
    assert cuts(pan(BUNNY, [8] * 12), pan(CARPHONE, [8] * 12)) == (12,)
    assert cuts(luma(BUNNY), np.full((2, HEIGHT, WIDTH), 235), luma(CARPHONE)) == (20,)

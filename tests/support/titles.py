"""Small titles that are long enough for several 8-second windows and many GOPs, with faults in their timing."""

import functools

import numpy as np

from tests.support.clips import carphone, write_video

FPS = 5
FRAMES = 120
OPEN_GOP = {"g": "12", "bf": "3", "x264-params": "open-gop=1"}
EVERY = list(range(FRAMES))

# The SRC frame that each PVS frame shows.
EDITS = {
    "plain": EVERY,
    "drop": EVERY[:60] + EVERY[61:],
    "long drop": EVERY[:55] + EVERY[66:],
    "freeze": EVERY[:57] + [56] * 6 + EVERY[63:],
    "stall": EVERY[:57] + [56] * 6 + EVERY[57:],
    "late start": EVERY[9:],
    "drop and stall": EVERY[:59] + EVERY[61:78] + [77] * 2 + EVERY[78:],
}


@functools.cache
def source(folder):
    return write_video(folder / "src.mp4", carphone(), fps=FPS, crf=8, options=OPEN_GOP)


@functools.cache
def edited(folder, edit):
    frames = [carphone()[index] for index in EDITS[edit]]
    return write_video(folder / f"{edit}.mp4", frames, fps=FPS, crf=20, options=OPEN_GOP)


def in_short_ranges(monkeypatch, frames=20):
    """Lets a title of this length be measured in several ranges at once, given the threads."""
    monkeypatch.setattr("framegauge.engine.ranges.SHORTEST_FRAMES", frames)
    monkeypatch.setattr("framegauge.engine.ranges.SHORTEST_SECONDS", 0)


def assert_same_result(one, other):
    """Of two results as dictionaries: all the same, with numbers to 1e-9."""
    if isinstance(one, dict):
        assert list(one) == list(other)
        for key in one:
            assert_same_result(one[key], other[key])
    elif isinstance(one, list) and any(isinstance(item, dict) for item in one):
        for mine, theirs in zip(one, other, strict=True):
            assert_same_result(mine, theirs)
    elif isinstance(one, float) or (isinstance(one, list) and any(isinstance(item, float) for item in one)):
        np.testing.assert_allclose(np.array(one, float), np.array(other, float), rtol=0, atol=1e-9)
    else:
        assert one == other

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framegauge.metrics._pevq_opvq.colour import correction_curve
from tests.support.clips import carphone

either_plane = pytest.mark.parametrize("chroma", [False, True])
histograms = st.dictionaries(st.integers(0, 255), st.integers(1, 5) | st.integers(1, 10**6), min_size=1)


def counts(by_level):
    return np.bincount(list(by_level), list(by_level.values()), 256).astype(np.int64)


@either_plane
@given(histograms)
def test_equal_histograms_give_the_identity(chroma, histogram):
    assert correction_curve(counts(histogram), counts(histogram), chroma=chroma).tolist() == list(range(256))


@given(histograms, histograms)
def test_luma_never_falls_and_steps_by_at_most_50(src, pvs):
    steps = np.diff(correction_curve(counts(src), counts(pvs), chroma=False).astype(int))
    assert 0 <= steps.min() <= steps.max() <= 50


@given(histograms, histograms)
def test_chroma_rises_by_at_least_one_in_two_until_it_clips(src, pvs):
    curve = correction_curve(counts(src), counts(pvs), chroma=True).astype(int)
    assert np.diff(curve).min() >= 0
    assert np.all((curve[2:] > curve[:-2]) | (curve[2:] == 0) | (curve[2:] == 255))


def test_levels_of_equal_rank_are_matched_and_the_slope_is_1_beyond_them():
    curve = correction_curve(counts({50: 1, 52: 2, 55: 1}), counts({100: 1, 101: 2, 102: 1}), chroma=False)
    assert curve[98:105].tolist() == [48, 49, 50, 52, 55, 56, 57]


def test_a_longer_luma_step_is_cut_to_50():
    curve = correction_curve(counts({20: 3, 200: 2}), counts({100: 3, 101: 2}), chroma=False)
    assert curve[100:102].tolist() == [20, 70]


def test_false_colour_on_a_grey_source_is_halved_and_not_erased():
    curve = correction_curve(counts({128: 500}), counts(dict.fromkeys(range(126, 131), 100)), chroma=True)
    assert curve[126:131].tolist() == [127, 127, 128, 128, 129]


@pytest.mark.parametrize("plane", [0, 1, 2])
@pytest.mark.parametrize(("gain", "offset"), [(1, 6), (1, -9), (0.9, 12), (1.05, -8), (0.86, 16)])
def test_a_small_gain_and_offset_are_undone_to_within_a_level(plane, gain, offset):
    src = np.stack([frame[plane] for frame in carphone(10)]).ravel()
    change = np.clip(np.rint(np.arange(256) * gain + offset), 0, 255).astype(np.uint8)
    src_counts = np.bincount(src, minlength=256)
    curve = correction_curve(src_counts, np.bincount(change[src], minlength=256), chroma=plane > 0)
    filled = np.flatnonzero(src_counts >= 0.002 * src.size)
    assert np.abs(curve[change[filled]] - filled).max() <= 1

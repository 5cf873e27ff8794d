"""J.247 B.1.4 to B.1.7, on signals that can be worked out on paper."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from framegauge.measure.pairing import Pairing
from framegauge.metrics._j247.native import frames_on_screen
from framegauge.metrics.pevq.coarse import (
    Segment,
    best_lag,
    correlations,
    matchable,
    raw_match,
    search_ranges,
    segments_of,
)
from framegauge.metrics.pevq.fluidity import fluidity, matching_by_stillness, matching_index, smoothed_matching
from framegauge.metrics.pevq.registration import fine_candidates

ASPECTS = np.random.default_rng(0).normal(size=(128, 6))


def column(*values):
    return np.array(values, float)[:, np.newaxis]


def test_fluidity_counts_frames_that_change_by_at_most_a_tenth_of_the_mean():
    changes = np.array([0, 20, 1, 0, 1.5, 37.5, 0])  # the mean of the six changes is 10
    assert fluidity(changes).tolist() == [0, 0, 1, 2, 0, 0, 1]


def test_correlation_is_normalised_by_both_whole_signals():
    # Less their means they are (−1, 0, 1) and (−2, 0, 2), whose norms multiply to 4.
    assert correlations(column(1, 2, 3), column(5, 7, 9))[:, 0] == pytest.approx([-0.5, 0, 1, 0, -0.5])


def test_frames_without_a_value_add_nothing():
    assert correlations(column(1, np.nan, 3), column(5, 7, 9))[:, 0] == pytest.approx([-0.5, 0, 1, 0, -0.5])


def test_the_aspect_that_correlates_best_gives_the_delay():
    pvs = np.hstack([column(0, 9, 0, 0, 0, 0), column(3, 1, 0, 3, 0, 1)])
    src = np.hstack([column(0, 0, 0, 9, 0, 0), column(3, 0, 1, 1, 0, 3)])
    assert best_lag(pvs, src) == 2


def test_flat_signals_keep_the_delay_expected():
    assert best_lag(np.ones((9, 6)), np.ones((9, 6)), expected=-3) == -3


def test_segments_are_halved_until_they_are_under_16_steps():
    segments = segments_of(ASPECTS[3:65], ASPECTS, 25)
    assert segments == [(0, 15, 3), (15, 8, 3), (23, 8, 3), (31, 15, 3), (46, 8, 3), (54, 8, 3)]


@pytest.mark.parametrize(("delay", "found"), [(7, 7), (8, 0)])
def test_the_overall_delay_is_at_most_a_quarter_second_and_a_frame(delay, found):
    assert segments_of(ASPECTS[delay : delay + 15], ASPECTS[:30], 25) == [(0, 15, found)]


def test_the_delay_changes_where_frames_were_dropped():
    shown = np.delete(np.arange(100), np.s_[48:52])
    assert raw_match(segments_of(ASPECTS[shown], ASPECTS[:100], 25)).tolist() == shown.tolist()


def test_steps_outside_the_src_are_left_out():
    assert matchable(np.arange(-2, 8), 5) == slice(2, 7)


def test_a_wrong_delay_does_not_cut_off_the_end():
    assert matchable(np.array([0, 1, 2, 9, 10]), 5) == slice(0, 5)


def test_the_search_range_is_the_largest_jump_in_delay_or_stillness():
    segments = [Segment(0, 2, 0), Segment(2, 2, 0), Segment(4, 2, -5), Segment(6, 3, -5), Segment(9, 1, -5)]
    src_fluidity, pvs_fluidity = np.array([[0, 1, 0, 0, 0, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0, 0, 1, 2, 0]])
    assert search_ranges(segments, src_fluidity, pvs_fluidity).tolist() == [1, 1, 5, 5, 5, 5, 2, 2, 2, 0]


def test_candidates_stay_within_the_src_and_a_still_step_keeps_those_of_the_last_moving_one():
    candidates = fine_candidates(np.array([0, 2, 8, 9]), np.array([1, 0, 1, 2]), np.array([0, 0, 1, 0]), 10)
    assert [frames.tolist() for frames in candidates] == [[0, 1], [2], [8, 7, 9, 2], [9, 8, 7]]


def test_the_frames_of_a_still_range_of_the_src_are_taken_in_turn():
    src_fluidity = np.array([0, 0, 1, 2, 0])
    assert matching_index(np.array([0, 3, 1, 1, 4]), src_fluidity).tolist() == [0, 1, 2, 3, 4]
    assert matching_index(np.array([0, 3, 1, 1, 2, 4]), src_fluidity).tolist() == [0, 1, 2, 3, 3, 4]


@pytest.mark.parametrize(
    ("best", "expected"),
    [([2, 3, 0, 2, 4], [0, 1, 2, 3, 4]), ([3, 3, 4], [2, 3, 4]), ([1, 2, 5], [1, 2, 5]), ([2] * 5, [0, 1, 2, 3, 3])],
    ids=["on time", "a late start", "a drop", "held too long"],
)
def test_a_still_opening_starts_early_enough_to_last(best, expected):
    assert matching_index(np.array(best), np.array([0, 1, 2, 3, 0, 0])).tolist() == expected


def test_the_src_runs_on_while_the_pvs_stands_still():
    assert smoothed_matching(np.array([4, 5, 5, 5, 6]), np.array([0, 0, 1, 2, 0])).tolist() == [4, 5, 6, 7, 6]


@pytest.mark.parametrize(
    ("src_changes", "pvs_changes", "expected"),
    [
        ([0, 9, 9, 9, 9, 9], [0, 9, 0, 0, 0, 21], [0, 1, 1, 1, 1, 5]),
        ([0, 9, 0, 0, 0, 9], [0, 9, 0, 0, 0, 9], [0, 1, 2, 3, 4, 5]),
        ([0, 9, 9, 0, 9, 9], [0, 9, 0, 0, 0, 21], [0, 1, 1, 1, 1, 5]),
        ([0, 9, 1, 1, 1, 9], [0, 9, 0.2, 0.2, 0.2, 9], [0, 1, 2, 3, 4, 5]),
    ],
    ids=["a freeze", "a still scene", "a freeze over a repeat of the SRC", "a quiet scene, smoothed"],
)
def test_paired_by_position_a_freeze_is_stillness_where_the_src_moves(src_changes, pvs_changes, expected):
    assert matching_by_stillness(np.arange(6), np.array(src_changes), np.array(pvs_changes)).tolist() == expected


def on_screen(fps, periods, showings):
    """For a SRC of 6 frames at 30 fps, and a PVS stamped in milliseconds whose pictures last for `showings`."""
    showings = np.array(showings)
    pairing = dataclasses.replace(Pairing.by_position(len(showings), len(showings)), showings=showings)
    times = {"src_times": np.arange(6) / 30, "pvs_times": np.round(np.array(periods) / fps, 3)}
    return frames_on_screen(SimpleNamespace(src_fps=30, pvs_fps=fps, pairing=pairing, **times)).tolist()


@pytest.mark.parametrize(
    ("fps", "showings", "expected"),
    [(15, [2] * 3, [0, 0, 1, 1, 2, 2]), (60, [1, 0] * 6, [0, 2, 4, 6, 8, 10]), (29.97, [1] * 5, [0, 1, 2, 3, 4])],
)
def test_the_pvs_is_taken_at_the_rate_of_the_src(fps, showings, expected):
    assert on_screen(fps, range(len(showings)), showings) == expected


def test_as_many_frames_at_another_rate_are_paired_by_position_only_if_the_pictures_agree():
    assert on_screen(15, range(6), [1] * 6) == [0, 1, 2, 3, 4, 5]
    assert on_screen(15, range(6), [2] * 6) == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5]


def test_a_frame_stays_on_screen_through_a_gap_in_the_timestamps_if_pictures_are_missing_there():
    assert on_screen(30, [0, 1, 4, 5], [1, 3, 1, 1]) == [0, 1, 1, 1, 2, 3]
    assert on_screen(30, [0, 1, 4, 5], [1, 1, 1, 1]) == [0, 1, 2, 3]

"""J.247 B.1.11, on matchings that can be worked out on paper."""

import math

import numpy as np
import pytest

from framegauge.metrics.pevq.repeats import (
    Run,
    anomalous,
    connected_groups,
    degradation,
    frame_repeat,
    indicator_of,
    mos_degradation,
    runs_of,
    sorted_weight_sum,
)

ONE_SECOND = 0.0562 * math.log(25) ** 2 + 0.1918 * math.log(25) + 0.2548
STALL = 0.7981483 * ONE_SECOND


def stalled(steps, *starts):
    """Playback at 25 fps that holds a picture for a second at each of `starts`."""
    advances = np.ones(steps, np.int64)
    for start in starts:
        advances[start + 1 : start + 25] = 0
    return np.cumsum(advances)


def indicators(matching, windows=None):
    return frame_repeat(matching, windows or [slice(0, len(matching))], 25)[0]


def test_the_sorted_weight_sum_halves_down_to_an_eighth():
    assert sorted_weight_sum([8, 64, 16, 32, 8], 2) == 64 + 32 / 2 + 16 / 4 + 8 / 8 + 8 / 8
    assert sorted_weight_sum([], 2) == 0


def test_degradation_starts_above_40_ms():
    assert mos_degradation(0.04) == 0
    assert mos_degradation(math.e / 25) == pytest.approx(0.0562 + 0.1918 + 0.2548)


def test_a_repeat_weighs_four_times_a_skip():
    assert degradation(Run(0, 25, 0), 25) == pytest.approx(STALL)
    assert degradation(Run(0, 1, 25), 25) == pytest.approx(0.2018517 * ONE_SECOND)


def test_runs_count_showings_and_skips_and_include_the_last():
    assert runs_of(np.array([3, 4, 4, 4, 7, 5, 5])) == [(0, 1, 0), (1, 3, 2), (4, 1, 0), (5, 2, 0)]


@pytest.mark.parametrize(("count", "steps", "regular"), [(4, 53, True), (4, 54, False), (3, 10, False)])
def test_a_repeat_is_regular_when_it_comes_more_than_3_times_and_fills_over_15_percent(count, steps, regular):
    runs = [Run(5 * index, 2, 1) for index in range(count)]
    assert anomalous(runs, steps) == ([] if regular else runs)


def test_the_15_percent_count_all_frequent_skips_after_the_same_repeat():
    rare = Run(50, 2, 9)
    assert anomalous([Run(0, 2, 0)] * 4 + [Run(20, 2, 1)] * 4 + [rare], 100) == [rare]


def test_half_the_frame_rate_is_regular_and_a_freeze_within_it_is_not():
    half = np.arange(200) // 2 * 2
    assert indicators(half) == [0]
    half[100:126] = 100
    expected = 0.7981483 * mos_degradation(26 / 25) + 0.2018517 * ONE_SECOND
    assert indicators(half) == pytest.approx([expected])


def test_plain_playback_at_a_low_rate_is_no_freeze():
    assert frame_repeat(np.arange(3), [slice(0, 3)], 1)[0] == [0]


@pytest.mark.parametrize(("start", "noticed"), [(12, False), (13, True), (187, True), (188, False)])
def test_what_starts_in_the_first_or_last_half_second_goes_unnoticed(start, noticed):
    assert (indicators(stalled(200, start))[0] > 0) == noticed


def test_a_freeze_that_lasts_to_the_end_counts():
    assert indicators(stalled(200, 175)) == pytest.approx([STALL])


def test_freezes_connect_within_their_combined_length_and_at_most_a_second():
    runs = [Run(0, 5, 0), Run(9, 5, 0), Run(23, 40, 0), Run(88, 2, 0), Run(92, 2, 0)]
    # They reach to 5 + 5, 14 + 10, 63 + 25 and 90 + 2.
    assert connected_groups(runs, 25) == [runs[:3], runs[3:4], runs[4:]]


def test_connected_and_separate_freezes_have_their_own_weights():
    assert indicator_of([Run(20, 25, 0), Run(50, 25, 0)], 25) == pytest.approx(STALL * (1 + 1 / 1.9515))
    assert indicator_of([Run(20, 25, 0), Run(90, 25, 0)], 25) == pytest.approx(STALL * (1 + 1 / 2.2288))


def test_a_freeze_across_two_windows_counts_whole_in_the_first():
    windows = [slice(0, 200), slice(200, 400)]
    assert indicators(stalled(400, 195), windows) == pytest.approx([STALL, 0])
    assert indicators(stalled(400, 200), windows) == pytest.approx([0, STALL])

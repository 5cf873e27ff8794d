from framegauge.registry import find_metric
from framegauge.report.worst_frames import worst_moments
from framegauge.result import Alignment, Area, Event, MetricResult, Result, VideoInfo

FRAMES = 120


def moments(traces, events=(), identical=False):
    """`traces` are by metric: a usual value, and the frames that differ."""
    metrics = {
        name: MetricResult(
            0, {}, [], {}, {next(iter(find_metric(name).traces)): [odd.get(n, usual) for n in range(FRAMES)]}
        )
        for name, (usual, odd) in traces.items()
    }
    video = VideoInfo("a", 16, 16, FRAMES, 30, "yuv420p")
    alignment = Alignment("auto", list(range(FRAMES)), 0, 0, 1, 0, 1, list(events), Area(0, 0, 16, 16))
    result = Result(1, "0", "numpy", identical, video, video, [], [], alignment, metrics)
    return [(moment.metric, moment.frame) for moment in worst_moments(result)]


def test_each_dip_is_listed_once_worst_first_and_gaps_are_no_dips():
    assert moments({"psnr": (40, {10: 30, 50: 21, 51: 20, 90: None})}) == [("psnr", 51), ("psnr", 10)]


def test_the_direction_is_the_metrics_own():
    assert moments({"spectrum": (5, {7: 1, 60: 90})})[0] == ("spectrum", 60)


def test_two_metrics_take_turns_and_a_long_freeze_is_one_moment():
    frozen = dict.fromkeys(range(40, 100), 1.0)
    traces = {"psnr": (40, {115: 1}), "vmaf": (90, {5: 50, 20: 60}), "pevq": (4, frozen)}
    assert moments(traces, [Event("freeze", 40, 60)]) == [("pevq", 40), ("vmaf", 5), ("vmaf", 20)]


def test_the_frame_that_a_freeze_holds_is_part_of_its_moment():
    traces = {"dmos": (4, dict.fromkeys(range(39, 100), 1.5)), "pevq": (4, {99: 1, 5: 3})}
    assert moments(traces, [Event("freeze", 40, 60)]) == [("dmos", 39), ("pevq", 5)]


def test_a_level_trace_gives_way_to_one_that_varies_and_siti_is_no_judge():
    assert moments({"pevq": (1.0, {}), "siti": (50, {3: 1}), "psnr": (20, {70: 10})}) == [("psnr", 70)]
    assert moments({"psnr": (30, {0: None})}) == [("psnr", 1)]
    assert moments({"psnr": (100, {})}, identical=True) == []

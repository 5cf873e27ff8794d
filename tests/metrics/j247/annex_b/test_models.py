"""PEVQ and OPVQ from end to end, on real video."""

import itertools
import math

import numpy as np
import pytest

import framegauge
from framegauge.metrics._pevq_opvq.window import INDICATORS
from framegauge.metrics.pevq import METRIC as PEVQ
from framegauge_gpu import Backend
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, carphone, read_planes, write_video

BOTH = ("pevq", "opvq")


@pytest.fixture
def compare(tmp_path):
    """Compares lists of frames, written without loss."""

    def run(src, pvs, metrics=BOTH, align="none", fps=25, pix_fmt="yuv420p", **settings):
        src, pvs = (
            write_video(tmp_path / f"{name}.y4m", frames, fps=fps, pix_fmt=pix_fmt)
            for name, frames in (("src", src), ("pvs", pvs))
        )
        return framegauge.compare(src, pvs, metrics=metrics, align=align, **settings)

    return run


def distorted(count):
    return read_planes(CARPHONE_DISTORTED, count)


def as_444(frames):
    return [(y, *(c.repeat(2, 0).repeat(2, 1)[: len(y), : y.shape[1]] for c in chroma)) for y, *chroma in frames]


def plain(level, width=176, height=144):
    grey = np.full((height // 2, width // 2), 128, np.uint8)
    return np.full((height, width), level, np.uint8), grey, grey


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_carphone_gives_the_indicators_of_openvq(backend):
    metrics = "opvq:colour_correction=false"
    opvq = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=metrics, align="none", backend=backend).metrics[
        "opvq"
    ]
    openvq_b9083e2 = {"luma": 15.162576, "chroma": 2.508249, "omitted": 2.643650, "introduced": 12.781777}
    assert {name: opvq.values[name] for name in INDICATORS} == pytest.approx(openvq_b9083e2, rel=1e-6)


@pytest.mark.parametrize("align", ["none", "native"])
def test_the_backends_agree(compare, align):
    src, pvs = carphone(20), distorted(20)
    pvs[8:12] = [pvs[8]] * 4
    definition, tuned = (compare(src, pvs, "pevq", align, backend=name).metrics["pevq"] for name in ("numpy", "numba"))
    assert tuned.values == pytest.approx(definition.values, rel=1e-5)
    assert tuned.notes == definition.notes


def test_threads_and_batches_change_nothing(compare, monkeypatch):
    src, pvs = carphone(70), distorted(70)
    usual = compare(src, pvs, fps=5, threads=1)
    monkeypatch.setattr(Backend, "batch_size", lambda self, width, height: 3)
    assert compare(src, pvs, fps=5, threads=3).metrics == usual.metrics


@pytest.mark.parametrize(("size", "top"), [((176, 144), 4.795), ((352, 288), 4.687), ((640, 480), 4.636)])
def test_identical_videos_reach_the_top_of_their_format(compare, size, top):
    frames = read_planes(CARPHONE, 2, size)
    metrics = compare(frames, frames).metrics
    assert metrics["opvq"].score == pytest.approx(top, abs=5e-4)
    assert metrics["pevq"].score > 4.98
    assert [metrics["pevq"].values[name] for name in (*INDICATORS, "frame_repeat")] == [0] * 5


def test_scores_fall_with_the_bit_rate(tmp_path):
    encodes = [write_video(tmp_path / f"{crf}.mp4", carphone(40), crf=crf) for crf in (20, 28, 36, 44)]
    results = framegauge.compare_many(CARPHONE, encodes, metrics=BOTH, align="none", max_frames=40)
    for name in BOTH:
        scores = [result.metrics[name].score for result in results]
        assert all(better > worse + 0.3 for better, worse in itertools.pairwise(scores))


def test_every_indicator_has_a_value_and_a_trace_that_pools_to_it(compare):
    pevq = compare(carphone(6), distorted(6)).metrics["pevq"]
    assert (set(pevq.values), list(pevq.traces)) == (set(PEVQ.values), list(PEVQ.traces))
    assert pevq.traces["omitted"][0] is None
    assert np.mean(pevq.traces["omitted"][1:]) == pytest.approx(pevq.values["omitted"])
    assert np.mean(pevq.traces["luma"]) == pytest.approx(pevq.values["luma"])


def test_a_change_of_level_is_corrected_unless_that_is_turned_off(compare):
    brighter = [(y + 9, cb - 3, cr + 4) for y, cb, cr in carphone(4)]
    assert max(y.max() for y, _, _ in carphone(4)) < 247
    corrected = compare(carphone(4), brighter, "opvq").metrics["opvq"].values
    assert [corrected[name] for name in INDICATORS] == [0] * 4
    dimmer = [(y // 4 * 3, cb, cr) for y, cb, cr in carphone(4)]
    on, off = (compare(carphone(4), dimmer, f"opvq:colour_correction={x}").metrics["opvq"] for x in ("on", "off"))
    assert on.score > off.score + 0.5


def test_subsampled_chroma_scores_as_its_repetition_does(compare):
    src, pvs = ([(y[:141, :171], u[:71, :86], v[:71, :86]) for y, u, v in f] for f in (carphone(3), distorted(3)))
    assert compare(src, pvs).metrics == compare(as_444(src), as_444(pvs), pix_fmt="yuv444p").metrics


def test_ten_bits_score_as_their_eight_do(compare):
    src, pvs = carphone(3), distorted(3)
    deep = ([tuple(plane.astype(np.uint16) * 4 for plane in frame) for frame in frames] for frames in (src, pvs))
    assert compare(*deep, pix_fmt="yuv420p10le").metrics == compare(src, pvs).metrics


def test_large_frames_are_reduced_unless_the_size_is_native(compare):
    small = as_444(read_planes(CARPHONE, 2, (640, 480)))
    src = [tuple(plane.repeat(2, 0).repeat(2, 1) for plane in frame) for frame in small]
    ripple = np.tile(np.array([[4, -4], [-4, 4]]), (480, 640)) * (np.arange(1280) // 2 % 2)
    pvs = [((y + ripple).astype(np.uint8), cb, cr) for y, cb, cr in src]
    reduced, native = (compare(src, pvs, m, pix_fmt="yuv444p").metrics["opvq"] for m in ("opvq", "opvq:size=native"))
    assert reduced.values["luma"] == 0 < native.values["luma"]
    assert "reduced to 640x480" in " ".join(reduced.notes)


def test_long_video_is_scored_in_windows_that_stand_alone(compare):
    src, pvs = carphone(80), carphone(40) + distorted(80)[40:]
    whole = compare(src, pvs, fps=5).metrics["pevq"]
    halves = [compare(src[part], pvs[part], fps=5).metrics["pevq"].score for part in (slice(40), slice(40, 80))]
    assert [(w.first_frame, w.frames, w.score) for w in whole.windows] == [(0, 40, halves[0]), (40, 40, halves[1])]
    assert (whole.score, whole.values["worst_window"]) == (pytest.approx(np.mean(halves)), halves[1])


@pytest.mark.parametrize("align", ["none", "native"])
@pytest.mark.parametrize("frames", [1, 20])
@pytest.mark.parametrize("level", [0, 128, 255])
def test_flat_video_scores_as_undamaged(compare, level, frames, align):
    metrics = compare([plain(level)] * frames, [plain(level)] * frames, align=align).metrics
    assert metrics["opvq"].score == pytest.approx(4.795, abs=5e-4)
    assert metrics["pevq"].score > 4.98


@pytest.mark.parametrize("frames", [1, 20])
def test_a_picture_against_black_is_finite_and_bad(compare, frames):
    for src, pvs in itertools.permutations([carphone(frames), [plain(16)] * frames]):
        pevq = compare(src, pvs).metrics["pevq"]
        assert all(math.isfinite(value) for value in pevq.values.values())
    assert compare(carphone(frames), [plain(16)] * frames).metrics["pevq"].score < 1.5


@pytest.mark.parametrize("align", ["none", "native"])
def test_the_smallest_frames_are_measured(compare, align):
    src, pvs = (read_planes(path, 20, (16, 16)) for path in (CARPHONE, CARPHONE_DISTORTED))
    assert 1 <= compare(src, pvs, align=align).metrics["pevq"].score < 4.9


def test_frames_too_small_to_crop_are_refused(compare):
    with pytest.raises(framegauge.InputError, match="pevq does not apply: it needs at least 14 pixels a side"):
        compare([plain(0, 64, 12)], [plain(0, 64, 12)], "pevq")


def test_damage_that_the_mapping_rewards_brings_a_warning(compare):
    src = read_planes(BIKES, 2)
    src = [tuple(np.vstack([plane, plane]) for plane in frame) for frame in src]
    generator = np.random.default_rng(0)
    speckled = [(y, *(generator.integers(64, 192, c.shape, np.uint8) for c in chroma)) for y, *chroma in src]
    result = compare(src, speckled, "opvq:colour_correction=false")
    assert codes(result) == ["damage_rewarded"]
    assert "`chroma`" in result.warnings[0].message
    assert codes(compare(src, src)) == []


def test_native_alignment_follows_a_picture_that_jitters_by_a_pixel(compare):
    src = as_444(carphone(6))
    shifts = [(0, 0), (1, 0), (1, 0), (-1, 1), (1, 0), (0, 0)]
    pvs = [tuple(np.roll(p, shift, axis=(1, 0)) for p in frame) for frame, shift in zip(src, shifts, strict=True)]
    for metric in compare(src, pvs, align="native", pix_fmt="yuv444p").metrics.values():
        assert [metric.values[name] for name in INDICATORS] == [0] * 4
        assert metric.notes[-1].endswith("shifted 4 of 6 frames, most often by dx -1, dy 0.")

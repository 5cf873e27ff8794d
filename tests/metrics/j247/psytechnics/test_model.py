"""The whole model, on real video."""

import itertools
import math

import cv2
import numpy as np
import pytest
from scipy import signal

import framegauge
from framegauge.metrics.psytechnics import METRIC
from framegauge_gpu import Backend
from framegauge_gpu.reference.j247.csf import csf_kernel
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, carphone, read_planes, write_video
from tests.support.stills import degenerate_pairs, measure_luma, with_neutral_chroma

BLACK = with_neutral_chroma(np.full((144, 176), 16))
NO_SKIPS = 4.87017


@pytest.fixture
def measure(tmp_path):
    def measure(src, pvs, align, *, metric="psytechnics", crf=None, fps=30, pvs_fps=None, **settings):
        src = write_video(tmp_path / "src.y4m", src, fps=fps)
        pvs = write_video(tmp_path / ("pvs.mp4" if crf else "pvs.y4m"), pvs, crf=crf, fps=pvs_fps or fps)
        return framegauge.compare(src, pvs, metrics=metric, align=align, **settings).metrics["psytechnics"]

    return measure


def frozen_frames(result):
    return [frame for frame, flag in enumerate(result.traces["frozen"]) if flag]


def test_cif_indicators_are_those_of_the_annex_worked_with_opencv_and_scipy(measure):
    frames = [read_planes(path, 1, (352, 288)) for path in (CARPHONE, CARPHONE_DISTORTED)]
    (src_y, _, src_v), pvs = (
        [np.floor(cv2.resize(plane.astype(float), (176, 144)) + 0.5) for plane in video[0]] for video in frames
    )
    terms = np.stack([np.ones_like(src_y), *((plane / 128 - 1) ** n for plane in pvs for n in (1, 2, 3))], axis=-1)
    adapted = terms @ np.linalg.lstsq(terms[::4, ::4].reshape(-1, 10), src_y[::4, ::4].ravel())[0]
    error = signal.fftconvolve(np.pad(src_y - adapted.clip(0, 255), 20, "edge"), csf_kernel(), "valid")
    coarse = error.reshape(72, 2, 88, 2).mean(axis=(1, 3))
    diagonal = coarse[::2, ::2] - coarse[::2, 1::2] - coarse[1::2, ::2] + coarse[1::2, 1::2]
    down = (error[::2] - error[1::2]).reshape(72, 88, 2).mean(axis=2)
    edges = [cv2.Canny(luma.astype(np.uint8), 50, 150, L2gradient=True) for luma in (src_y, pvs[0])]
    expected = {
        "pyr_snr1": 10 * math.log10(1020**2 / np.mean(diagonal**2)),
        "pyr_snr2": 10 * math.log10(510**2 / np.mean(down**2)),
        "edge_error": np.mean((edges[0] != edges[1])[10:, 6:]),
        "block_dist": ((src_v - pvs[2]) ** 2).reshape(18, 8, 22, 8).mean(axis=(1, 3)).std(),
    }
    result = measure(*frames, "none")
    assert {name: result.values[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert result.notes == ["CIF constants"]


def test_the_score_falls_as_x264_gets_coarser(measure):
    scores = [measure(carphone(40), carphone(40), "auto", crf=crf).score for crf in (18, 28, 36, 44)]
    assert all(better > worse + 0.3 for better, worse in itertools.pairwise(scores))
    assert scores[0] > 4.2
    assert scores[-1] < 2


def test_every_declared_value_and_trace_is_given_and_the_backends_agree():
    numpy, numba = (
        framegauge.compare(
            CARPHONE, CARPHONE_DISTORTED, metrics="psytechnics", align="none", backend=backend, max_frames=12
        ).metrics["psytechnics"]
        for backend in ("numpy", "numba")
    )
    assert (list(numba.values), list(numba.traces)) == (list(METRIC.values), list(METRIC.traces))
    assert numba.values == pytest.approx(numpy.values, rel=1e-4)


@pytest.mark.parametrize("align", ["none", "native"])
def test_threads_and_batch_size_change_nothing(tmp_path, monkeypatch, align):
    pvs = write_video(tmp_path / "pvs.mp4", carphone(70), crf=30)
    settings = {"metrics": "psytechnics", "align": align, "max_frames": 70}
    whole = framegauge.compare(CARPHONE, pvs, threads=1, **settings)
    monkeypatch.setattr(Backend, "batch_size", lambda *_: 1)
    assert framegauge.compare(CARPHONE, pvs, threads=3, **settings).metrics == whole.metrics


@pytest.mark.parametrize("align", ["auto", "native", "none"])
def test_identical_videos_have_no_impairment(measure, align):
    values = measure(carphone(20), carphone(20), align).values
    assert (values["edge_error"], values["blur"], values["block_dist"], values["t1"]) == (0, 0, 0, 5)
    assert values["pyr_snr1"] == pytest.approx(10 * math.log10(510**2 * 396))
    assert values["skip"] == pytest.approx(NO_SKIPS)
    assert values["worst_window"] > 4.9


@pytest.mark.parametrize("name", degenerate_pairs())
def test_degenerate_input_is_finite_and_the_same_on_both_backends(tmp_path, name):
    src, pvs = degenerate_pairs()[name]
    numpy, numba = (measure_luma(tmp_path, "psytechnics", src, pvs, backend=backend) for backend in ("numpy", "numba"))
    assert None not in numba.values.values()
    assert numba.values == pytest.approx(numpy.values, rel=1e-4)


@pytest.mark.parametrize("size", [(2, 2), (176, 176)])
@pytest.mark.parametrize("name", ["black", "one frame"])
def test_native_registration_gives_way_where_it_has_nothing_to_match(tmp_path, name, size):
    result = measure_luma(tmp_path, "psytechnics", *degenerate_pairs(*size)[name], align="native")
    assert 1 <= result.score <= 5
    assert "matched no frames" in result.notes[1]


def test_black_frames_do_not_lift_a_bad_encode(measure):
    src, bad = carphone(30), read_planes(CARPHONE_DISTORTED, 30)
    plain = measure(src, bad, "auto")
    padded = measure(src[:15] + [BLACK] * 30 + src[15:], bad[:15] + [BLACK] * 30 + bad[15:], "auto")
    assert padded.score == pytest.approx(plain.score)
    assert padded.score < 2.5
    assert padded.traces["pyr_snr1"][15:45] == [None] * 30


def test_a_blackout_in_the_pvs_alone_counts(measure):
    src = carphone(30)
    assert measure(src, src[:10] + [BLACK] * 10 + src[20:], "none").score < 4


@pytest.mark.parametrize("align", ["auto", "native"])
@pytest.mark.parametrize("resumes_at", [45, 75], ids=["stall", "skip"])
def test_a_freeze_of_one_second_lowers_the_score(measure, align, resumes_at):
    src = carphone()
    smooth = measure(src, src, align, crf=24)
    frozen = measure(src, src[:45] + [src[44]] * 30 + src[resumes_at:], align, crf=24)
    assert frozen.score < smooth.score - 0.1
    assert frozen.values["t1"] < 3
    assert len(set(frozen_frames(frozen)) & set(range(45, 75))) >= 25


def test_a_stall_lowers_a_video_whose_sum_is_far_past_the_cap(measure):
    src = read_planes(CARPHONE, 45, (352, 288))
    result = measure(src, src[:20] + [src[19]] * 15 + src[20:], "auto")
    assert result.score == pytest.approx(5 - 0.18545 * (5 - result.values["t1"]))
    assert result.score < 4.7
    assert "top score" in result.notes[-1]


@pytest.mark.parametrize("align", ["none", "constant"])
def test_the_annexs_static_test_finds_a_freeze_where_the_alignment_cannot(measure, align):
    src = carphone()[::3]
    assert frozen_frames(measure(src, src[:20] + [src[19]] * 4 + src[24:], align)) == [20, 21, 22, 23]


@pytest.mark.parametrize("align", ["auto", "native", "none"])
def test_the_sources_own_still_frames_are_not_freezes(measure, align):
    src = carphone(20) + [carphone()[19]] * 20 + carphone(40)[20:]
    assert measure(src, src, align).values["t1"] == 5


def test_half_the_rate_freezes_and_drops_every_other_frame(measure):
    src = carphone()[::2]
    result = measure(src, src[::2], "auto", pvs_fps=15)
    assert result.traces["frozen"] == [0.5] * 30
    assert result.values["skip"] == pytest.approx(4.597, abs=1e-3)
    assert result.values["t1"] < 5


@pytest.mark.parametrize("fps", [30, 4], ids=["whole matrix", "band"])
def test_native_registration_finds_a_late_start_a_drop_and_a_shift(measure, fps):
    src = carphone()
    moved = [tuple(np.roll(p, (s, -2 * s), (0, 1)) for p, s in zip(f, (2, 1, 1), strict=True)) for f in src]
    result = measure(src, moved[7:60] + moved[65:], "native", fps=fps)
    assert result.notes[1].endswith(
        "PVS frames 0 to 107 show SRC frames 7 to 119: 0 frozen, 5 dropped, offset (4, -2)."
    )
    assert result.traces["skipped"][53] == 5
    assert result.values["edge_error"] == result.values["block_dist"] == 0


def test_long_video_is_scored_by_window_and_a_blank_window_is_left_out(measure):
    src, bad = carphone(32), read_planes(CARPHONE_DISTORTED, 32)
    result = measure(src + [BLACK] * 16, src[:16] + bad[16:] + [BLACK] * 16, "none", fps=2)
    good, poor = result.windows
    assert [(window.first_frame, window.frames) for window in result.windows] == [(0, 16), (16, 16)]
    assert good.score > 4.9 > 2.5 > poor.score == result.values["worst_window"]
    assert result.score == pytest.approx((good.score + poor.score) / 2)


def test_frames_past_vga_are_reduced_unless_the_size_is_native(measure):
    # A checkerboard is lost when four pixels are averaged. Plain bilinear taps at this size keep some of it.
    luma = read_planes(BIKES, 1, (1280, 960))[0][0] // 2 + 40
    src, pvs = (
        [with_neutral_chroma(luma + step * (np.indices(luma.shape).sum(axis=0) % 2 * 2 - 1))] for step in (0, 30)
    )
    reduced, native = (measure(src, pvs, "none", metric=f"psytechnics:size={size}") for size in ("reduced", "native"))
    assert "640x480" in reduced.notes[1]
    assert reduced.values["pyr_snr1"] > 80 > native.values["pyr_snr1"]

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

import framegauge
from framegauge.metrics.dmos.coefficients import shipped
from framegauge.metrics.dmos.picture import Features, coding_quality
from framegauge.metrics.dmos.playback import Playback
from tests.support.clips import (
    BIKES,
    BUNNY,
    CARPHONE,
    CARPHONE_DISTORTED,
    carphone,
    read_planes,
    with_luma,
    write_video,
)
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair

FPS = 30
OPINION_SCORES = ["dmos", "pevq", "psytechnics"]


@pytest.fixture
def score(tmp_path):
    """The result for two lists of frames, stored losslessly unless the PVS is given a `crf`."""
    numbers = itertools.count()

    def run(src, pvs, metric="dmos", src_fps=FPS, fps=None, align="auto", **how):
        src_file = write_video(tmp_path / f"{next(numbers)}.y4m", src, fps=src_fps)
        name = f"{next(numbers)}.{'mkv' if how else 'y4m'}"
        pvs_file = write_video(tmp_path / name, pvs, fps=fps or src_fps, **how)
        return framegauge.compare(src_file, pvs_file, metrics=metric, align=align)

    return run


def codes(result):
    return [warning.code for warning in result.warnings]


def falls(scores, by=0.05):
    return all(later < earlier - by for earlier, later in itertools.pairwise(scores))


@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_identical_videos_get_exactly_5(backend):
    dmos = framegauge.compare(BIKES, BIKES, metrics="dmos", backend=backend, max_frames=4).metrics["dmos"]
    assert (dmos.score, dmos.values["picture"], dmos.values["time"], dmos.values["worst_window"]) == (5, 5, 5, 5)
    assert list(dmos.traces["dmos"]) == [5] * 4


def test_coding_is_the_manuals_formula_over_libvmafs_features(tmp_path):
    pair = write_pair(tmp_path, (640, 272), frames=6, fps=25)
    models = "version=vmaf_v0.6.1|version=vmaf_v0.6.1neg:name=neg"
    log = {
        name: np.array(own)
        for name, own in traces_of(libvmaf_alone(tmp_path, model=models, feature="name=psnr")).items()
    }
    kept, vif = log["integer_adm2_egl_1"], 2 * log["integer_vif_scale3_egl_1"] - log["integer_vif_scale3"]
    adm = kept - np.minimum(log["integer_adm2"] - kept, 0.01 + 0.3 * (1 - kept))
    psnr = log["psnr_y"]
    motion = np.percentile(log["integer_motion2"], (50, 95)).mean() * (25 / 60) ** 0.72
    fit = shipped().picture
    damage = fit.detail_weight * (1 - adm) + fit.fidelity_weight * (1 - vif) ** 1.5
    visibility = (1 + fit.stillness_gain * math.exp(-motion / 4)) / 2**fit.distance_exponent
    expected = 1 + 4 * np.exp(-damage * visibility - (255**2 / 10 ** (psnr / 10) / 900) ** 2)
    dmos = framegauge.compare(*pair, metrics=f"dmos:distance={2 * 1.5 * 2160 / 272}").metrics["dmos"]
    assert dmos.traces["coding"] == pytest.approx(expected, abs=2e-3)
    assert dmos.values["coding"] == pytest.approx(expected.mean(), abs=1e-3)


def test_it_falls_along_a_crf_ladder(score):
    assert falls([score(carphone(20), carphone(20), crf=crf).scores["dmos"] for crf in (16, 24, 32, 40, 48)])


@pytest.mark.parametrize(
    ("damage", "amounts"),
    [
        (lambda y, sigma: y + np.random.default_rng(1).normal(0, sigma, y.shape), (0, 3, 6, 12, 24)),
        (gaussian_filter, (0, 0.5, 1, 2, 4)),
        (lambda y, offset: y + offset, (0, 15, 25, 40)),
    ],
    ids=["noise", "blur", "brightness"],
)
def test_it_falls_as_damage_is_added(score, damage, amounts):
    src = carphone(6)
    damaged = (with_luma(src, lambda y, amount=amount: damage(y, amount)) for amount in amounts)
    assert falls([score(src, pvs, align="none").scores["dmos"] for pvs in damaged])


def test_it_sees_a_lower_resolution_that_the_j247_models_cannot(score):
    src = read_planes(BUNNY, 4)
    smaller = (read_planes(BUNNY, 4, size) for size in ((1280, 720), (854, 480), (640, 360), (426, 240)))
    results = [score(src, pvs, "dmos,pevq,psytechnics", crf=20) for pvs in smaller]
    assert falls([result.scores["dmos"] for result in results])
    assert all("go by dmos" in " ".join(results[0].metrics[name].notes) for name in ("pevq", "psytechnics"))


def test_a_clean_default_run_on_hd_video_has_no_warning(score):
    src = read_planes(BUNNY, 6)
    assert codes(score(src, src, None, crf=23)) == []


@pytest.mark.parametrize(("metric", "size"), [("pevq", (640, 480)), ("opvq:size=native", (720, 576))])
def test_a_j247_model_that_keeps_the_size_has_no_such_note(score, metric, size):
    frames = read_planes(BUNNY, 2, size)
    assert "reduced" not in " ".join(score(frames, frames, metric, crf=20).metrics[metric[:4]].notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda y: y + 0.25 * (y - gaussian_filter(y, 1)),
        lambda y: y + 0.5 * (y - gaussian_filter(y, 1)),
        lambda y: y + 1.5 * (y - gaussian_filter(y, 1)),
        lambda y: (y - y.mean()) * 1.03 + y.mean(),
        lambda y: (y - y.mean()) * 1.15 + y.mean(),
        lambda y: y + np.random.default_rng(1).normal(0, 3, y.shape),
        lambda y: gaussian_filter(y, 0.4),
        lambda y: (y - y.mean()) * 0.95 + y.mean(),
    ],
    ids=["barely sharpened", "sharpened", "very sharp", "a little contrast", "contrast", "grain", "softened", "dimmed"],
)
def test_a_filter_on_an_encode_earns_nothing(score, tmp_path, change):
    src = carphone(8)
    encode = read_planes(write_video(tmp_path / "encode.mp4", src, crf=28))
    assert score(src, with_luma(encode, change)).scores["dmos"] <= score(src, encode).scores["dmos"]


ENHANCEMENTS = pytest.mark.parametrize(
    "enhance",
    [lambda y: 2 * y - gaussian_filter(y, 1), lambda y: (y - y.mean()) * 1.1 + y.mean()],
    ids=["sharpened", "more contrast"],
)


@ENHANCEMENTS
def test_an_enhanced_picture_falls_along_a_crf_ladder(score, enhance):
    pvs = with_luma(carphone(8), enhance)
    assert falls([score(carphone(8), pvs, crf=crf).scores["dmos"] for crf in (8, 16, 24, 32)], by=0)


@ENHANCEMENTS
def test_an_enhanced_picture_falls_as_noise_is_added(score, enhance):
    pvs, noise = with_luma(carphone(8), enhance), np.random.default_rng(1).normal
    noisy = (with_luma(pvs, lambda y, sigma=sigma: y + noise(0, sigma, y.shape)) for sigma in (0, 2, 4, 8))
    assert falls([score(carphone(8), own).scores["dmos"] for own in noisy], by=0)


@ENHANCEMENTS
def test_an_enhanced_picture_gets_a_note_and_its_plain_encode_none(score, enhance):
    results = (score(carphone(8), pvs, crf=28) for pvs in (with_luma(carphone(8), enhance), carphone(8)))
    assert ["sharpened" in " ".join(result.metrics["dmos"].notes) for result in results] == [True, False]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    better=st.tuples(st.floats(0, 1.2), st.floats(0, 1.2), st.floats(0, 5000), *[st.floats(-0.01, 0.3)] * 2),
    harm=st.tuples(st.floats(0, 0.5), st.floats(0, 0.5), st.floats(0, 5000), *[st.floats(0, 0.3)] * 2),
    motion=st.floats(0, 60),
    distance_ratio=st.floats(0.1, 20),
)
def test_a_worse_feature_never_raises_the_picture(better, harm, motion, distance_ratio):
    worse = np.add(better, np.multiply(harm, [-1, -1, 1, 1, 1]))
    first, second = coding_quality(shipped().picture, Features(*np.array([better, worse]).T), motion, distance_ratio)
    assert 0 <= second <= first <= 1


@settings(max_examples=200, derandomize=True, deadline=None)
@given(at=st.integers(1, 100), length=st.integers(0, 90), kind=st.sampled_from(["freeze", "stall", "drop"]))
def test_a_longer_wait_never_raises_the_time(at, length, kind):
    def quality(length):
        held, rest = [] if kind == "drop" else [at - 1] * length, range(at if kind == "stall" else at + length, 240)
        playback = Playback.of(np.array([*range(at), *held, *rest]), FPS)
        return playback.quality(shipped().time, slice(None), playback.smoothness(shipped().time))

    assert quality(0) == 1
    assert quality(length + 1) <= quality(length) + 1e-12


def test_an_encode_and_its_decoded_y4m_score_the_same(tmp_path):
    src = write_video(tmp_path / "src.y4m", carphone(10))
    encode = write_video(tmp_path / "encode.mp4", read_planes(src, size=(132, 108)), crf=26)
    decoded = write_video(tmp_path / "decoded.y4m", read_planes(encode))
    first, second = (framegauge.compare(src, pvs, metrics="dmos").scores["dmos"] for pvs in (encode, decoded))
    assert first == second < 4.9


def test_the_same_pan_scores_alike_at_24_and_60_fps(score):
    ((y, _, _),) = read_planes(BUNNY, 1)
    grey = np.full((90, 160), 128, np.uint8)

    def panned(fps):
        frames = [(y[300:480, x : x + 320], grey, grey) for x in range(400, 460, 120 // fps)]
        return score(frames, with_luma(frames, lambda y: gaussian_filter(y, 1)), src_fps=fps).scores["dmos"]

    assert panned(24) == pytest.approx(panned(60), abs=0.05)


def test_the_default_distance_follows_the_lines_and_is_stated(score):
    src = read_planes(BUNNY, 1, (1920, 1080))
    pvs = with_luma(src, lambda y: y // 8 * 8)
    usual, near, three, far = score(src, pvs, "dmos,dmos:distance=1.5,dmos:distance=3,dmos:distance=6").metrics.values()
    assert usual.score == three.score
    assert falls([far.score, three.score, near.score])
    assert (usual.values["distance"], far.values["distance"]) == (3, 6)
    assert usual.notes[0] == "Viewed at 3 picture heights, for 1080 lines."
    assert ["outside the fitted distances" in " ".join(own.notes) for own in (usual, near, far)] == [False, True, False]


def test_a_very_small_picture_gets_a_note():
    dmos = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="dmos", max_frames=40).metrics["dmos"]
    assert [note[:33] for note in dmos.notes[1:]] == ["The picture is very small, at 176", "The loss is mostly coding."]


@pytest.mark.parametrize(
    ("shown", "fps"),
    [
        ([*range(30), *[29] * 30, *range(60, 90)], FPS),
        ([*range(30), *[29] * 30, *range(30, 90)], FPS),
        ([*range(30), *range(40, 90)], FPS),
        (range(0, 90, 3), FPS // 3),
        ([frame // 3 * 3 for frame in range(90)], FPS),
    ],
    ids=["freeze", "stall", "drop", "third of the rate", "frames tripled"],
)
def test_time_lowers_the_score_apart_from_the_picture(score, shown, fps):
    dmos = score(carphone(90), [carphone()[frame] for frame in shown], fps=fps).metrics["dmos"]
    assert dmos.values["picture"] == 5
    assert dmos.score == pytest.approx(dmos.values["time"])
    assert dmos.score < 4.95
    assert dmos.notes[-1] == "The loss is mostly timing."


def test_half_the_rate_costs_what_the_manual_says(score):
    smooth = shipped().time.smooth_seconds
    expected = 1 + 4 * (smooth + 1 / 30) / (smooth + 2 / 30)
    assert score(carphone(40), carphone(40)[::2], fps=15).scores["dmos"] == pytest.approx(expected, abs=0.03)


def test_the_worst_window_is_the_damaged_one(score):
    src = [(y[:48, :48], cb[:24, :24], cr[:24, :24]) for y, cb, cr in carphone(120)]
    pvs = src[:40] + with_luma(src[40:80], lambda y: gaussian_filter(y, 2)) + src[80:]
    dmos = score(src, pvs, src_fps=5, align="none").metrics["dmos"]
    first, damaged, last = (window.score for window in dmos.windows)
    assert (first, last, dmos.values["worst_window"]) == (5, 5, damaged)
    assert dmos.score == pytest.approx((10 + damaged) / 3)
    assert damaged == pytest.approx(np.mean(dmos.traces["dmos"][40:80]))
    assert damaged < 4


def test_it_is_a_default_that_leads_the_opinion_scores():
    result = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, max_frames=3)
    assert [name for name in result.metrics if name in OPINION_SCORES] == OPINION_SCORES

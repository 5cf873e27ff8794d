"""What NTT's and Yonsei's models do alike, on real video."""

import math

import numpy as np
import pytest

import framegauge
from framegauge.metrics._ntt_yonsei.freezes import frozen_steps
from framegauge.metrics._ntt_yonsei.levels import IDENTITY, level_curve
from framegauge_gpu.reference.j247.regression import sums_by_level
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, carphone, read_planes, write_video
from tests.support.stills import measure_luma, write_luma

MODELS = ("ntt", "yonsei")
PLAIN = list(range(120))
SKIPPING = [*range(45), *[44] * 30, *range(75, 120)]
STALLING = [*range(45), *[44] * 30, *range(45, 120)]
# Table A.2's 50 a + g, and 50 less the bias of Tables D.2 to D.4 at 30 fps.
BEST = {"qcif": (6.95433751, 45.552), "cif": (6.71974138, 44), "vga": (6.59076398, 46.872)}


def lumas(order=PLAIN):
    return [carphone()[frame][0] for frame in order]


def both(src, pvs, align, **settings):
    return framegauge.compare(src, pvs, metrics=MODELS, align=align, **settings)


def curve_for(src, pvs, degree):
    return level_curve(sums_by_level(np.array(src, np.uint8), np.array(pvs, np.uint8)), degree)


@pytest.fixture(scope="module")
def encode(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encodes")

    def encode(order, crf=26):
        path = folder / f"{hash(tuple(order))}-{crf}.mp4"
        return path if path.exists() else write_video(path, [carphone()[frame] for frame in order], crf=crf)

    return encode


def test_a_regression_finds_a_line_or_a_parabola():
    assert curve_for([[[30, 50, 70]]], [[[10, 20, 30]]], 1)[[0, 10, 40, 255]].tolist() == [10, 30, 90, 255]
    assert curve_for([[[11, 24, 39]]], [[[10, 20, 30]]], 2)[[0, 40, 50]].tolist() == [0, 56, 75]  # x + x² / 100


def test_a_damaged_frame_is_left_out_of_the_regression():
    src, pvs = [[[30, 50, 70]]] * 3, [[[20, 40, 60]], [[20, 40, 60]], [[250, 40, 0]]]
    assert curve_for(src, pvs, 1)[[20, 60]].tolist() == [30, 70]


@pytest.mark.parametrize(
    ("src", "pvs"), [([90, 50, 10], [10, 50, 90]), ([50, 50, 50], [10, 50, 90]), ([10, 50, 90], [0, 0, 0])]
)
def test_a_negative_or_a_flat_picture_is_not_corrected_away(src, pvs):
    assert np.array_equal(curve_for([[src]], [[pvs]], 2), IDENTITY)


def test_a_step_is_frozen_where_the_pairing_holds_or_only_the_pvs_stands_still():
    frames, src_change, pvs_change = np.array([[0, 1, 2, 3, 3, 5], [0, 9, 9, 0, 0, 9], [0, 9, 0, 0, 9, 9]])
    errors = np.array([5, 5, 86, 86, 5, 5])
    assert np.flatnonzero(frozen_steps(frames, src_change, pvs_change, errors)).tolist() == [2, 4]


@pytest.mark.parametrize(("last_error", "frozen"), [(9, []), (10, [2, 3])])
def test_a_still_pvs_is_frozen_once_its_error_grows_by_over_a_quarter_of_the_squared_change(last_error, frozen):
    src_change, pvs_change, errors = np.array([[0, 4, 4, 4, 4], [0, 4, 0, 0, 4], [5, 5, 6, last_error, 5]])
    assert np.flatnonzero(frozen_steps(np.arange(5), src_change, pvs_change, errors)).tolist() == frozen


@pytest.mark.parametrize("align", ["none", "auto"])
def test_an_encode_that_drops_the_noise_of_a_still_scene_is_not_frozen(tmp_path, align):
    scene = np.array(lumas([*range(20), *[19] * 40, *range(20, 40)]))
    noisy = np.clip(np.rint(scene + np.random.default_rng(0).normal(0, 1.5, scene.shape)), 0, 255)
    result = both(write_luma(tmp_path / "src.y4m", noisy), write_luma(tmp_path / "pvs.mp4", noisy, crf=23), align)
    assert (result.metrics["ntt"].values["efl"], result.metrics["yonsei"].values["frozen"]) == (1, 0)


@pytest.mark.parametrize("align", ["none", "auto", "native"])
def test_a_freeze_counts_to_the_very_end(tmp_path, align):
    src = write_luma(tmp_path / "src.y4m", lumas(range(40)))
    result = both(src, write_luma(tmp_path / "pvs.y4m", lumas([*range(30), *[29] * 10])), align).metrics
    assert (result["ntt"].values["efl"], result["yonsei"].values["frozen"]) == (11, 0.25)


@pytest.mark.parametrize(("size", "format"), [((176, 144), "qcif"), ((352, 288), "cif"), ((800, 600), "vga")])
def test_identical_videos_get_the_best_score_of_their_format(tmp_path, size, format):
    video = write_video(tmp_path / "a.y4m", read_planes(BIKES, 3, size))
    assert list(both(video, video, "none").scores.values()) == pytest.approx(BEST[format])


@pytest.mark.parametrize("align", ["none", "native"])
def test_a_still_source_is_no_freeze(tmp_path, align):
    video = write_luma(tmp_path / "a.y4m", lumas([*range(20), *[20] * 40, *range(20, 40)]))
    assert list(both(video, video, align).scores.values()) == pytest.approx(BEST["qcif"])


@pytest.mark.parametrize("model", MODELS)
def test_size_native_sees_noise_that_the_reduction_averages_away(tmp_path, model):
    src = read_planes(BIKES, 1, (1280, 960))[0][0] // 2 + 50
    pvs = src + np.tile([[8, 8, -8, -8], [-8, -8, 8, 8]], (480, 320))
    reduced, native = (measure_luma(tmp_path, f"{model}:size={size}", [src], [pvs]) for size in ("reduced", "native"))
    assert reduced.score == pytest.approx(BEST["vga"][MODELS.index(model)], abs=0.05)
    assert native.score < reduced.score - 1
    assert "reduced to 640x480" in reduced.notes[1]


@pytest.mark.parametrize("align", ["none", "native"])
def test_a_change_of_gain_and_offset_is_undone(tmp_path, align):
    src = write_luma(tmp_path / "src.y4m", lumas(range(12)))
    pvs = write_luma(tmp_path / "pvs.y4m", [np.rint(y * 0.85 + 25) for y in lumas(range(12))])
    result = both(src, pvs, align).metrics
    assert (result["ntt"].values["psnr"], result["yonsei"].values["epsnr"]) == (50, 50)


def test_the_ratings_fall_as_the_encode_gets_coarser(encode):
    ladder = [both(CARPHONE, encode(range(40), crf), "none", max_frames=40).scores for crf in (20, 28, 36, 44)]
    for model in MODELS:
        assert np.all(np.diff([scores[model] for scores in ladder]) < 0)


@pytest.mark.parametrize(
    ("align", "order"),
    [("none", SKIPPING), ("auto", SKIPPING), ("auto", STALLING), ("native", SKIPPING), ("native", STALLING)],
    ids=["none-skip", "auto-skip", "auto-stall", "native-skip", "native-stall"],
)
def test_a_freeze_of_a_second_lowers_both(encode, align, order):
    plain, frozen = (both(CARPHONE, encode(frames), align).metrics for frames in (PLAIN, order))
    assert plain["ntt"].values["efl"] == 1
    # The encoder blends the next picture into the last two of the freeze, so its end is not sharp.
    assert frozen["ntt"].values["efl"] == pytest.approx(31, abs=2)
    assert frozen["ntt"].score < plain["ntt"].score - 1
    assert frozen["yonsei"].values["frozen"] * len(order) == pytest.approx(30, abs=2)
    assert frozen["yonsei"].score < plain["yonsei"].score


@pytest.mark.parametrize("align", ["auto", "native"])
def test_half_the_frame_rate_is_a_run_of_short_freezes(tmp_path, align):
    src = write_luma(tmp_path / "src.y4m", lumas(range(60)), fps=30)
    result = both(src, write_luma(tmp_path / "pvs.y4m", lumas(range(0, 60, 2)), fps=15), align).metrics
    assert (result["yonsei"].values["efps"], result["yonsei"].values["frozen"]) == (15, 0.5)
    # There are thirty freezes of 2 frames, and g₂(2) is all but 2.
    assert result["ntt"].values["efl"] == pytest.approx(0.03 * 60 + 1.99 * math.log10(60) + 1.33, abs=0.01)


@pytest.mark.parametrize(
    ("order", "leader"),
    [(PLAIN[20:], 0), ([*range(50), *range(62, 120)], 0), (STALLING, 0), (PLAIN[:90], 25)],
    ids=["late start", "drop", "stall", "black leader"],
)
def test_their_own_registrations_find_each_frame_and_the_shift(tmp_path, order, leader):
    shifted = [np.full((144, 176), 16)] * leader + [np.roll(y, (2, -3), (0, 1)) for y in lumas(order)]
    src, pvs = write_luma(tmp_path / "src.y4m", lumas()), write_luma(tmp_path / "pvs.y4m", shifted)
    result = both(src, pvs, "native")
    repeats = [leader + index for index in range(1, len(order)) if order[index] == order[index - 1]]
    assert np.flatnonzero(result.metrics["yonsei"].traces["frozen"]).tolist() == repeats
    assert result.metrics["ntt"].values["efl"] == len(repeats) + 1
    for model, trace in zip(MODELS, ("psnr", "epsnr"), strict=True):
        assert result.metrics[model].traces[trace] == [None] * leader + [50] * len(order)
        assert f"dx 3, dy -2 and a delay of {order[0] - leader} frames" in result.metrics[model].notes[-1]
    assert "native_registration_differs" not in [warning.code for warning in result.warnings]


def test_a_shift_out_of_their_reach_brings_a_warning(tmp_path):
    src = write_luma(tmp_path / "src.y4m", lumas(range(20)))
    pvs = write_luma(tmp_path / "pvs.y4m", [np.roll(y, 8, 1) for y in lumas(range(20))])
    messages = [w.message for w in both(src, pvs, "native").warnings if w.code == "native_registration_differs"]
    assert sum("--align auto one of dx -8, dy 0" in message for message in messages) == len(MODELS)


def test_long_video_is_scored_in_windows_and_the_worst_is_named(tmp_path):
    src = lumas(range(48))
    pvs = src[:16] + [y // 32 * 32 + 16 for y in src[16:32]] + src[32:]
    paths = [write_luma(tmp_path / f"{name}.y4m", frames, fps=2) for name, frames in (("src", src), ("pvs", pvs))]
    for model in both(*paths, "none").metrics.values():
        first, worst, last = (window.score for window in model.windows)
        assert [(window.first_frame, window.frames) for window in model.windows] == [(0, 16), (16, 16), (32, 16)]
        assert first == last > worst == model.values["worst_window"]
        assert model.score == pytest.approx((first + worst + last) / 3)


def test_backends_agree_and_threads_change_nothing():
    one, three, plain = (
        both(CARPHONE, CARPHONE_DISTORTED, "native", max_frames=34, backend=backend, threads=threads).metrics
        for backend, threads in (("numba", 1), ("numba", 3), ("numpy", 2))
    )
    assert one == three
    for model in MODELS:
        assert plain[model].values == pytest.approx(one[model].values, rel=1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_a_tiny_picture_is_refused(tmp_path, model):
    with pytest.raises(framegauge.InputError, match="needs at least 16 pixels a side"):
        measure_luma(tmp_path, model, [np.zeros((12, 40))], [np.zeros((12, 40))])

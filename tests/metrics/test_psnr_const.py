import itertools
import math

import numpy as np
import pytest

import framegauge
from framegauge.align import exhaustive
from framegauge.errors import InputError
from framegauge_gpu import Backend
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, read_planes
from tests.support.results import own_values
from tests.support.stills import degenerate_pairs, measure_luma, write_luma


def noisy_pair(frames=12, shift=(2, -1, 2), peak=255):
    generator = np.random.default_rng(0)
    src = generator.integers(0, peak + 1, (frames, 20, 46))
    return src, np.roll(src, shift, (0, 1, 2)) // 2 + generator.integers(0, 9, src.shape)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_carphone_gives_the_values_of_ntias_psnr_search(backend):
    result = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="psnr_const", align="none", backend=backend)
    psnr_search_1_2 = {"y": 24.7945, "dx": 0, "dy": 0, "dt": 0, "gain": 0.9900, "offset": 1.3730}
    assert own_values(result.metrics["psnr_const"]) == pytest.approx(psnr_search_1_2, abs=5e-5)
    assert result.warnings == []


@pytest.mark.parametrize("align", ["none", "auto", "constant"])
def test_shifted_carphone_gives_the_values_of_ntias_psnr_search_under_any_alignment(tmp_path, align):
    luma = np.array([y for y, _, _ in read_planes(CARPHONE_DISTORTED)], int)
    pvs = write_luma(tmp_path / "pvs.y4m", np.roll(luma, (3, 1, -1), (0, 1, 2)) * 7 // 8 + 20)
    result = framegauge.compare(CARPHONE, pvs, metrics="psnr_const", align=align)
    psnr_search_1_2 = {"y": 24.8254, "dx": 1, "dy": -1, "dt": -3, "gain": 1.1316, "offset": -20.8102}
    assert own_values(result.metrics["psnr_const"]) == pytest.approx(psnr_search_1_2, abs=5e-5)


def test_a_fit_worked_on_paper(tmp_path):
    # P = 0, 0, 2, 2 against O = 1, 3, 5, 7: the line is 2P + 2, and misses each pixel by 1.
    result = measure_luma(tmp_path, "psnr_const", np.array([[[1, 3], [5, 7]]]), np.array([[[0, 0], [2, 2]]]))
    assert own_values(result) == pytest.approx(
        {"y": 20 * math.log10(255), "dx": 0, "dy": 0, "dt": 0, "gain": 2, "offset": 2}
    )


@pytest.mark.parametrize("depth", [8, 10])
def test_the_search_is_a_line_fit_at_every_shift_over_the_region(tmp_path, depth):
    peak = (1 << depth) - 1
    src, pvs = noisy_pair(peak=peak)
    fixed, fits = pvs[4:9, 5:19, 3:39].ravel(), []
    for dt, dy, dx in itertools.product(range(-3, 4), range(-1, 2), range(-3, 4)):
        moved = src[4 + dt : 9 + dt, 5 + dy : 19 + dy, 3 + dx : 39 + dx].ravel()
        line = np.polyfit(fixed, moved, 1)
        errors = ((moved - np.polyval(line, fixed)) ** 2).reshape(5, -1).mean(axis=1)
        fits.append((errors.mean(), dx, dy, dt, *line, errors))
    mse, dx, dy, dt, gain, offset, errors = min(fits)
    result = measure_luma(tmp_path, "psnr_const:x=3:t=3:top=5:left=1:width=38:first_frame=4", src, pvs, depth)
    expected = {"y": 10 * math.log10(peak**2 / mse), "dx": dx, "dy": dy, "dt": dt, "gain": gain, "offset": offset}
    assert (dx, dy, dt) == (-2, 1, -2)
    assert own_values(result) == pytest.approx(expected)
    assert result.traces["y"] == pytest.approx([None] * 4 + list(10 * np.log10(peak**2 / errors)) + [None] * 3)


@pytest.mark.parametrize("delay", [-3, 0, 2])
def test_batch_size_and_memory_budget_change_nothing(tmp_path, monkeypatch, delay):
    pair = noisy_pair(shift=(delay, 0, 1))
    whole = measure_luma(tmp_path, "psnr_const:t=3", *pair)
    assert whole.values["dt"] == -delay
    for frames in (1, 5):
        monkeypatch.setattr(Backend, "batch_size", lambda *_, frames=frames: frames)
        assert measure_luma(tmp_path, "psnr_const:t=3", *pair) == whole
    monkeypatch.setattr(exhaustive, "HELD_BYTES", 3 * 2 * 20 * 46 * 3 // 2)  # three delays a pass
    monkeypatch.setattr("framegauge.measure.records.HELD_BYTES", 0)
    assert measure_luma(tmp_path, "psnr_const:t=3", *pair) == whole


def test_a_tie_goes_to_the_smallest_shift(tmp_path):
    stripes = np.tile([10, 200], (9, 8, 20))
    values = own_values(measure_luma(tmp_path, "psnr_const:x=2", stripes, stripes))
    assert values == {"y": 100, "dx": 0, "dy": 0, "dt": 0, "gain": 1, "offset": 0}


def test_a_flat_pvs_has_no_gain_and_leaves_the_sources_variance(tmp_path):
    stripes = np.tile([10, 30], (1, 8, 20))
    values = measure_luma(tmp_path, "psnr_const", stripes, np.full_like(stripes, 77)).values
    assert (values["gain"], values["offset"], values["y"]) == pytest.approx((0, 20, 20 * math.log10(25.5)))


def test_a_short_clip_gets_a_shorter_search(tmp_path):
    result = measure_luma(tmp_path, "psnr_const", *noisy_pair(frames=6, shift=(1, 0, 0)))
    assert result.values["dt"] == -1
    assert "±2 frames" in result.notes[0]


@pytest.mark.parametrize(("src_frames", "pvs_frames", "measured"), [(12, 9, range(2, 9)), (9, 12, range(2, 7))])
def test_unequal_lengths_are_measured_where_every_delay_has_a_source(tmp_path, src_frames, pvs_frames, measured):
    src, pvs = noisy_pair(shift=(1, 0, 0))
    trace = measure_luma(tmp_path, "psnr_const:t=2", src[:src_frames], pvs[:pvs_frames]).traces["y"]
    assert [frame for frame, psnr in enumerate(trace) if psnr is not None] == list(measured)


def test_a_region_outside_the_video_is_an_error(tmp_path):
    with pytest.raises(InputError, match="none of columns 1 to 44"):
        measure_luma(tmp_path, "psnr_const:left=45", *noisy_pair())


def test_a_best_shift_at_the_limit_and_unequal_rates_are_warned_of(tmp_path):
    src, pvs = noisy_pair(shift=(0, 0, 1))
    paths = write_luma(tmp_path / "src.nut", src, fps=30), write_luma(tmp_path / "pvs.nut", pvs, fps=25)
    for metric, codes in (("psnr_const", ["rates_differ", "shift_at_limit"]), ("psnr_const:x=2", ["rates_differ"])):
        warnings = framegauge.compare(*paths, metrics=metric, align="none").warnings
        assert [notice.code for notice in warnings if "psnr_const" in notice.message] == codes


@pytest.mark.parametrize("name", degenerate_pairs())
def test_degenerate_input_has_finite_values(tmp_path, name):
    result = measure_luma(tmp_path, "psnr_const", *degenerate_pairs()[name])
    assert None not in result.values.values()
    assert (result.score == 100) == (name not in ("one frame", "noise against black"))

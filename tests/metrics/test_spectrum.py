import numpy as np
import pytest

import framegauge
from framegauge.errors import InputError
from framegauge.metrics.spectrum import Tiling, distortions, sampling_step
from framegauge.video.frames import Layout
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone
from tests.support.results import own_values
from tests.support.stills import degenerate_pairs, measure_luma, write_luma


def noise(width, height, frames=1):
    return np.random.default_rng(0).integers(0, 128, (frames, height, width))


@pytest.mark.parametrize("size", [(720, 486), (300, 256), (176, 144)])
def test_half_the_amplitude_loses_half_of_every_term(tmp_path, size):
    half = noise(*size)
    assert own_values(measure_luma(tmp_path, "spectrum", 2 * half, half)) == pytest.approx(
        {"p12": 225, "p13": 0}, abs=1e-3
    )


def test_twice_the_amplitude_adds_the_whole_of_every_term(tmp_path):
    half = noise(176, 144)
    result = measure_luma(tmp_path, "spectrum", half, 2 * half, depth=10)
    assert own_values(result) == pytest.approx({"p12": 0, "p13": 450}, abs=1e-3)
    assert result.traces["nd"] == pytest.approx([-450])
    assert len(result.series["src"]) == 41
    assert result.series["pvs"] == pytest.approx(2 * np.array(result.series["src"]))


def test_losses_and_gains_are_summed_apart_and_a_zero_source_term_is_skipped():
    pd, nd = distortions(np.array([[[4.0, 2.0, 0.0]]]), np.array([[[3.0, 3.0, 9.0]]]), zero=0)
    assert (pd[0], nd[0]) == pytest.approx((0.25 * 450 / 3, -0.5 * 450 / 3))


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_bins_that_a_periodic_source_leaves_empty_are_skipped(tmp_path, backend):
    # A period of 8 pixels has its harmonics in bins 32 and 64 alone.
    bars = np.tile(np.array([235, 201, 97, 16, 33, 16, 180, 77]), (1, 256, 32))
    noisy = bars + noise(256, 256) % 2
    result = measure_luma(tmp_path, "spectrum", bars, noisy, backend=backend)
    assert 0 < result.values["p13"] < 1


def test_standard_definition_has_the_six_printed_subregions():
    printed = ((19, 24), (19, 232), (19, 440), (211, 24), (211, 232), (211, 440))
    assert Tiling.of(Layout(720, 486)) == Tiling(256, printed)
    assert Tiling.of(Layout(720, 486), dx=2, dy=-3).origins[0] == (19, 22)


def test_other_sizes_are_tiled_evenly_from_edge_to_edge():
    assert Tiling.of(Layout(640, 272)) == Tiling(256, ((0, 0), (0, 192), (0, 384), (16, 0), (16, 192), (16, 384)))
    assert Tiling.of(Layout(176, 144)) == Tiling(128, ((0, 0), (0, 48), (16, 0), (16, 48)))
    assert len(Tiling.of(Layout(1920, 1080)).origins) == 8 * 5


def test_five_frames_a_second_are_sampled():
    assert [sampling_step(fps) for fps in (1, 12.5, 23.976, 25, 29.97, 60)] == [1, 3, 5, 5, 6, 12]


def test_the_score_is_the_worst_of_the_sampled_frames(tmp_path):
    src = [luma // 4 * 4 for luma, _, _ in carphone(40)]
    pvs = list(src)
    pvs[6], pvs[7], pvs[36] = src[6] // 4 * 3, src[7] * 0, src[36] // 2
    result = measure_luma(tmp_path, "spectrum", src, pvs)
    assert result.traces["pd"][::6] == pytest.approx([0, 112.5, 0, 0, 0, 0, 225], abs=1e-3)
    assert result.traces["pd"].count(None) == 33
    assert result.score == pytest.approx(225)


def test_a_side_under_128_is_an_error_by_name_and_a_warning_by_default(tmp_path):
    path = write_luma(tmp_path / "small.nut", noise(176, 126))
    with pytest.raises(InputError, match="spectrum does not apply: it needs 128 pixels"):
        framegauge.compare(path, path, metrics="spectrum", align="none")
    result = framegauge.compare(path, path, align="none", backend="numpy")
    assert "spectrum" not in result.metrics
    assert any(notice.code == "metric_skipped" and "spectrum" in notice.message for notice in result.warnings)


@pytest.mark.parametrize("name", degenerate_pairs())
def test_degenerate_input_has_finite_values(tmp_path, name):
    result = measure_luma(tmp_path, "spectrum", *degenerate_pairs()[name])
    assert None not in result.values.values()
    if name != "one frame":
        assert result.score == pytest.approx(450 if name == "noise against black" else 0)


def test_the_backends_agree():
    numpy, numba = (
        framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="spectrum", align="none", backend=backend)
        for backend in ("numpy", "numba")
    )
    assert numba.metrics["spectrum"].values == pytest.approx(numpy.metrics["spectrum"].values, rel=1e-4)

"""Whole comparisons on CuPy: the same numbers as NumPy, few transfers, and a way through when memory runs out."""

import importlib

import numpy as np
import pytest

import framegauge
from framegauge.metrics.vmaf.models import BUILT_IN
from framegauge.options import ALIGN_MODES
from framegauge.registry import metric_names
from framegauge_gpu import get_backend
from tests.support.banding import write_banded_pair
from tests.support.clips import BIKES, CARPHONE, read_planes, write_video
from tests.support.libvmaf import write_damaged_pair

# The delays of psnr_const would add batches.
SPECS = {"psnr_const": "psnr_const:t=0", "delta_e_itp": "delta_e_itp:transfer=hlg"}
SPECS["vmaf v1"] = "vmaf:model=v1,vmaf:model=v1.0.16_hfr_3d0h"


def write_pair(folder, src, pvs, pix_fmt="yuv420p"):
    """The PVS is `pvs` with noise, which unlike an encode suits any size and depth."""
    generator, peak = np.random.default_rng(0), 255 if pix_fmt == "yuv420p" else 1023
    noisy = [[(p + generator.normal(0, peak / 80, p.shape)).clip(0, peak).astype(p.dtype) for p in f] for f in pvs]
    return tuple(write_video(folder / name, f, pix_fmt=pix_fmt) for name, f in (("src.mkv", src), ("pvs.mkv", noisy)))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    frames = read_planes(CARPHONE, 36, (64, 64))[::3]
    return write_pair(tmp_path_factory.mktemp("small"), frames, frames)


@pytest.fixture(scope="module")
def pair_for(tmp_path_factory):
    """Four frames of 10 bits and an odd size, or a drawn pattern for the metrics that need flat regions."""
    frames = read_planes(CARPHONE, 12, (181, 177), "yuv420p10le")[::3]
    filmed = write_pair(tmp_path_factory.mktemp("filmed"), frames, frames, "yuv420p10le")
    stripes = np.tile(np.array([300, 700, 450], np.uint16).repeat(16), (32, 1))
    frames = [(stripes, stripes[:, ::-1], stripes)] * 4
    drawn = write_pair(tmp_path_factory.mktemp("drawn"), frames, frames, "yuv444p10le")
    banded = write_banded_pair(tmp_path_factory.mktemp("banded"), (217, 65), "yuv420p10le", frames=4, sky=0.9)
    larger = write_damaged_pair(tmp_path_factory.mktemp("larger"), (217, 161), "yuv444p10le", frames=4)
    return lambda metric: {"blur_ringing": drawn, "colour_bleed": drawn, "cambi": banded, "vmaf v1": larger}.get(
        metric, filmed
    )


@pytest.fixture(scope="module")
def late_and_shifted(tmp_path_factory):
    frames = read_planes(CARPHONE, 120, (96, 64))[::10]
    shifted = [[np.roll(plane, 1 if index else 2, axis=1) for index, plane in enumerate(f)] for f in frames[1:]]
    return write_pair(tmp_path_factory.mktemp("late"), frames, shifted)


def limit_batches(monkeypatch, frames):
    monkeypatch.setattr(importlib.import_module("framegauge_gpu.cuda._backend"), "BATCH_FRAMES", frames)


def assert_agree(actual, expected):
    """Scores agree to 1e-4 relative. Other numbers may also differ by 1e-6, since some are all but zero."""
    assert (actual.backend, actual.warnings) == ("cupy", expected.warnings)
    fitted = {name: pytest.approx(getattr(expected.alignment, name), rel=1e-4) for name in ("gain", "offset")}
    assert vars(actual.alignment) == vars(expected.alignment) | fitted
    assert list(actual.metrics) == list(expected.metrics) != []
    for name, wanted in expected.metrics.items():
        got = actual.metrics[name]
        assert got.score == pytest.approx(wanted.score, rel=1e-4), name
        assert got.values == pytest.approx(wanted.values, rel=1e-4, abs=1e-6), name
        for curve, numbers in (wanted.traces | wanted.series).items():
            curves = np.array([(got.traces | got.series)[curve], numbers], float)
            np.testing.assert_allclose(*curves, rtol=1e-4, atol=1e-6, err_msg=f"{name} {curve}")


def compare_on_both(pair, **options):
    actual, expected = (framegauge.compare(*pair, backend=name, threads=2, **options) for name in ("cupy", "numpy"))
    assert_agree(actual, expected)
    return actual


def measure_in_batches(monkeypatch, pair, metrics, batches, frames_each):
    limit_batches(monkeypatch, frames_each)
    framegauge.compare(
        *pair, metrics=metrics, align="none", backend="cupy", max_frames=batches * frames_each, threads=2
    )


@pytest.mark.parametrize("metric", [*metric_names(), "vmaf:engine=libvmaf", "vmaf v1"])
def test_each_metric_agrees_with_numpy_and_transfers_by_the_batch(transfers, monkeypatch, pair_for, metric):
    spec = sorted({SPECS.get(metric, metric), "psnr"})  # so that every batch has numbers to bring back
    limit_batches(monkeypatch, 2)
    compare_on_both(pair_for(metric), metrics=spec, align="none")
    two_frames_each = transfers()
    measure_in_batches(monkeypatch, pair_for(metric), spec, 2, 1)
    one_frame_each = transfers()
    assert [two_frames_each[name] for name in ("uploads", "downloads")] == [
        one_frame_each[name] for name in ("uploads", "downloads")
    ]


@pytest.mark.gpu
@pytest.mark.parametrize(("size", "pix_fmt"), [((1920, 1080), "yuv420p"), ((853, 641), "yuv420p10le")])
def test_every_vmaf_model_is_near_libvmafs_on_a_real_device(tmp_path, size, pix_fmt):
    pair, specs = write_damaged_pair(tmp_path, size, pix_fmt, frames=5), [f"vmaf:model={name}" for name in BUILT_IN]
    ours = framegauge.compare(*pair, metrics=[*specs, "dmos"], align="none", backend="cupy").metrics
    for spec in specs:
        theirs = framegauge.compare(*pair, metrics=f"{spec}:engine=libvmaf", align="none").metrics["vmaf"]
        assert ours[spec].score == pytest.approx(theirs.score, abs=0.05), spec
        assert ours[spec].traces["vmaf"] == pytest.approx(theirs.traces["vmaf"], abs=0.1), spec


def test_cambi_with_each_option_agrees_with_numpy_on_banded_video(cuda_backend, tmp_path):
    specs = ["cambi", "cambi:eotf=pq:enc_size=217x100:enc_bitdepth=10"]
    result = compare_on_both(write_banded_pair(tmp_path, (290, 130), sky=0.8), metrics=specs, align="none")
    assert min(result.scores.values()) > 1


@pytest.mark.gpu
@pytest.mark.parametrize(("size", "pix_fmt"), [((1920, 1080), "yuv420p"), ((4096, 2160), "yuv420p10le")])
def test_cambi_on_large_pictures_on_a_real_device(tmp_path, size, pix_fmt):
    pair, specs = write_banded_pair(tmp_path, size, pix_fmt, sky=0.9), "cambi,cambi:high_res_speedup=1080"
    assert_agree(*(framegauge.compare(*pair, metrics=specs, align="none", backend=name) for name in ("cupy", "numba")))


@pytest.mark.parametrize("align", ALIGN_MODES)
def test_each_alignment_agrees_with_numpy(cuda_backend, monkeypatch, late_and_shifted, align):
    limit_batches(monkeypatch, 5)
    metrics = ["psnr", "pevq", "psytechnics", "ntt", "yonsei"] if align == "native" else ["psnr", "opvq"]
    result = compare_on_both(late_and_shifted, metrics=metrics, align=align)
    assert result.alignment.src_frame[5] == (5 if align == "none" else 6)
    if align in ("auto", "native"):
        assert (result.alignment.dx, result.alignment.dy) == (-2, 0)


def test_a_masked_pvs_at_a_lower_rate_agrees_with_numpy(cuda_backend, tmp_path):
    frames = read_planes(CARPHONE, 120, (96, 64))[::10]
    masked = [(np.where(np.arange(96) < 32, 16, y).astype(np.uint8), cb, cr) for y, cb, cr in frames[::2]]
    pair = write_video(tmp_path / "src.mkv", frames, fps=24), write_video(tmp_path / "pvs.mkv", masked, fps=12)
    result = compare_on_both(pair, metrics="psnr", lower_rate="repeat")
    assert [warning.code for warning in result.warnings] == ["masked", "rate_change"]


def test_ignored_areas_agree_with_numpy_and_bring_no_frame_back(transfers, monkeypatch, small):
    limit_batches(monkeypatch, 4)
    compare_on_both(small, metrics="psnr,ssim")
    plain = transfers()
    assert compare_on_both(small, metrics="psnr,ssim", ignore=["40,3,21,9", "0,50,64,6"]).alignment.ignored
    counts = transfers()
    assert counts["downloaded_bytes"] <= plain["downloaded_bytes"]
    assert counts["uploads"] <= plain["uploads"] + 1  # where the tracker takes its samples


def test_the_metrics_that_leave_ignored_samples_out_do_so_on_the_device(transfers, small):
    compare_on_both(small, metrics="blockiness,psnr_const:t=0")
    plain = transfers()
    compare_on_both(small, metrics="blockiness,psnr_const:t=0", ignore=["40,3,21,9", "0,50,64,6"])
    assert transfers()["downloaded_bytes"] <= plain["downloaded_bytes"]


def test_frames_past_vga_are_reduced_as_numpy_reduces_them(cuda_backend, tmp_path):
    frames = read_planes(BIKES, 1, (720, 432))
    compare_on_both(write_pair(tmp_path, frames, frames), metrics="psytechnics", align="none")


def test_every_thread_works_on_the_device_that_the_setting_names(emulated_gpu, monkeypatch, small):
    monkeypatch.setenv("FRAMEGAUGE_GPU_DEVICE", "1")
    with emulated_gpu(devices=2) as gpu:
        limit_batches(monkeypatch, 2)
        options = {"metrics": ["psnr", "pevq"], "align": "none", "max_frames": 6}
        results = framegauge.compare_many(small[0], [small[1]] * 2, backend="cupy", threads=4, **options)
        assert gpu.touched == {1}
    for result in results:
        assert_agree(result, framegauge.compare(*small, backend="numpy", **options))


def test_a_batch_goes_up_in_one_copy_a_side_and_comes_back_in_one(transfers, monkeypatch, pair_for):
    measure_in_batches(monkeypatch, pair_for("psnr"), ["psnr", "ssim", "psytechnics", "spectrum"], 2, 1)
    counts = transfers()
    assert (counts["uploads"], counts["downloads"]) == (2 * 2, 2 + 1)  # and at the end the signatures, for the cuts


def test_an_upload_does_not_wait_for_the_kernels_before_it(gpu):
    backend, frame = get_backend("cupy"), np.zeros((8, 8), np.uint8)
    with backend.active():
        kernels = gpu.stream
        backend.upload([frame]).sum()
        backend.upload([frame])
    [copies] = set(kernels.follows) - {kernels}
    assert copies.follows[kernels] == 0
    assert gpu.counts["waits"] == 0


def test_batches_and_ranges_are_fitted_to_the_free_memory_of_the_device(emulated_gpu):
    found = []
    for gibibytes in (0.1, 2, 8, 24, 80):
        with emulated_gpu(memory=int(gibibytes * 2**30)):
            found.append((get_backend("cupy").batch_size(1920, 1080), get_backend("cupy").ranges_that_fit()))
    assert found == [(1, 2), (2, 2), (10, 2), (16, 3), (16, 6)]


def compare_as_memory_runs_out(gpu, free_bytes, pair, **options):
    """As if another program took the memory just after the batches were sized."""
    gpu.taken_unseen = gpu.memory - gpu.used - free_bytes
    return framegauge.compare(*pair, **options)


@pytest.mark.parametrize("threads", [1, 3])
def test_where_batches_do_not_fit_smaller_ones_are_tried_and_no_number_changes(gpu, monkeypatch, small, threads):
    limit_batches(monkeypatch, 6)
    metrics = ["psnr", "psnr_const:t=1", "ssim", "pevq", "siti"]
    options = {"metrics": metrics, "align": "none", "backend": "cupy", "threads": threads}
    expected = framegauge.compare(*small, **options)
    actual = compare_as_memory_runs_out(gpu, 480_000, small, **options)
    assert gpu.counts["out_of_memory"] > 1
    assert actual == expected


def test_where_one_frame_does_not_fit_the_error_says_so(gpu, small):
    with pytest.raises(MemoryError, match="too little free memory to measure these videos"):
        compare_as_memory_runs_out(gpu, 1000, small, metrics="psnr", align="none", backend="cupy")

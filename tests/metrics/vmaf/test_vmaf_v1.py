"""The v1 models on framegauge's own kernels, against libvmaf on its own."""

import numpy as np
import pytest

import framegauge
from framegauge.metrics.vmaf.models import V1_MODELS
from framegauge_gpu.backend import NumbaBackend
from tests.engine.test_parts import assert_as_unsplit
from tests.support.clips import BIKES, read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of, write_damaged_pair, write_model, write_pair

HFR = "v1.0.16_hfr_3d0h"


def measured(paths, *specs, **options):
    return list(framegauge.compare(*paths, metrics=specs, align="none", **options).metrics.values())


def assert_as_libvmaf(folder, paths, models, **options):
    log = traces_of(libvmaf_alone(folder, model="|".join(f"version=vmaf_{model}:name={model}" for model in models)))
    results = measured(paths, *(f"vmaf:model={model}" for model in models), **options)
    assert {name for vmaf in results for name in vmaf.traces} - {"vmaf"} == set(log) - set(models)
    for model, vmaf in zip(models, results, strict=True):
        assert vmaf.score == pytest.approx(np.mean(log[model]), abs=0.02), model
        assert vmaf.traces["vmaf"] == pytest.approx(log[model], abs=0.05), model
        for name in set(vmaf.traces) - {"vmaf"}:
            assert vmaf.traces[name] == pytest.approx(log[name], abs=1e-3 if "speed" in name else 2e-4), name
    return log


@pytest.mark.parametrize(("size", "pix_fmt"), [((853, 641), "yuv420p"), ((351, 323), "yuv444p10le")])
def test_all_eight_models_are_libvmafs_on_banded_video_with_damaged_colour(tmp_path, size, pix_fmt):
    log = assert_as_libvmaf(tmp_path, write_damaged_pair(tmp_path, size, pix_fmt, frames=5), list(V1_MODELS))
    assert all(max(trace) > 0.1 for name, trace in log.items() if name.startswith(("cambi", "speed")))


def test_the_definitions_give_the_same(tmp_path):
    assert_as_libvmaf(tmp_path, write_damaged_pair(tmp_path, (321, 323), frames=3), [HFR], backend="numpy")


@pytest.mark.parametrize("frames", [1, 2, 3, 4, 7])
def test_motion_follows_libvmafs_rules_at_both_ends_in_batches_of_any_size(tmp_path, monkeypatch, frames):
    src = read_planes(BIKES, 40, (217, 161), "yuv444p")
    src = [src[index] for index in (0, 1, 3, 4, 39, 5, 7)[:frames]]  # the jump is past the cap
    paths = [write_video(tmp_path / f"{name}.nut", src, pix_fmt="yuv444p") for name in ("src", "pvs")]
    monkeypatch.setattr(NumbaBackend, "batch_size", lambda *_: {3: 2, 7: 3}.get(frames, 1))
    log = assert_as_libvmaf(tmp_path, paths, ["v1.0.16_3d0h", HFR], backend="numba")
    assert (18 in log["VMAF_integer_feature_motion_sad_score_mmxv_18"]) == (frames == 7)


def test_in_parts_each_engine_and_rate_scores_as_unsplit(tmp_path):
    frames = read_planes(BIKES, 42, (240, 160), "yuv444p")[26:]
    src = write_video(tmp_path / "src.y4m", frames, pix_fmt="yuv444p")
    pvs = write_video(tmp_path / "pvs.mp4", frames[:8] + frames[9:], pix_fmt="yuv444p", crf=30)
    own = write_model(tmp_path / "own.json", [("VMAF_integer_feature_motion3_score", {})])
    metrics = f"vmaf:model=v1,vmaf:model={HFR},vmaf:model={HFR}:engine=libvmaf,vmaf:model={own}"
    assert assert_as_unsplit(src, pvs, 3, metrics=metrics).parts == 3


def test_untouched_chroma_is_not_taken_for_chroma_that_has_no_value(tmp_path):
    src = read_planes(BIKES, 2, (640, 360))
    pvs = [[(y // 2 + np.roll(y, 2, axis=1) // 2), cb, cr] for y, cb, cr in src]
    paths = write_video(tmp_path / "src.nut", src), write_video(tmp_path / "pvs.nut", pvs)
    log = assert_as_libvmaf(tmp_path, paths, ["v1.0.16_3d0h"])
    assert 0 < max(log["speed_chroma_uv_mxv_45_nnf_0.1_snn_0.19_wvm_5"]) < 1e-4


def test_a_grey_pvs_scores_as_in_libvmaf_with_a_warning(tmp_path):
    paths = write_pair(tmp_path, (640, 360), frames=2)
    write_video(paths[1], [[y, cb * 0 + 128, cr * 0 + 128] for y, cb, cr in read_planes(paths[1], 2)])
    assert_as_libvmaf(tmp_path, paths, ["v1.0.16_3d0h"])
    for engine in ("fast", "libvmaf"):
        result = framegauge.compare(*paths, metrics=f"vmaf:model=v1:engine={engine}", align="none")
        assert [warning.code for warning in result.warnings] == ["chroma_not_measured"]


def test_both_engines_pass_the_encodes_size_and_depth_on_to_cambi(tmp_path):
    paths, spec = write_damaged_pair(tmp_path, (480, 360), "yuv420p10le"), "vmaf:model=v1"
    told = r"version=vmaf_v1.0.16_3d0h:cambi.enc_width=320:cambi.enc_height=240:cambi.enc_bitdepth=8"
    expected = traces_of(libvmaf_alone(tmp_path, model=told))["vmaf"]
    given = f"{spec}:enc_size=320x240:enc_bitdepth=8"
    plain, ours, theirs = measured(paths, spec, given, f"{given}:engine=libvmaf")
    assert theirs.traces["vmaf"] == expected
    assert ours.traces["vmaf"] == pytest.approx(expected, abs=0.02)
    assert abs(plain.score - ours.score) > 0.5
    assert set(plain.traces) == set(ours.traces) == set(theirs.traces)

import numpy as np
import pytest

import framegauge
from framegauge_gpu.backend import NumbaBackend
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED, read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair

MODELS = ("v0.6.1", "v0.6.1neg", "4k_v0.6.1", "4k_v0.6.1neg")


def fast(src, pvs, model="v0.6.1", **options):
    metrics = f"vmaf:model={model}"
    return framegauge.compare(src, pvs, metrics=metrics, align="none", **options).metrics["vmaf"]


def assert_as_libvmaf(ours, folder, model="v0.6.1"):
    theirs = traces_of(libvmaf_alone(folder, model=f"version=vmaf_{model}"))
    assert ours.score == pytest.approx(np.mean(theirs["vmaf"]), abs=0.02)
    assert set(ours.traces) == set(theirs)
    for name, trace in ours.traces.items():
        assert trace == pytest.approx(theirs[name], abs=0.1 if name == "vmaf" else 5e-4), name


@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_carphone_has_libvmafs_features(backend):
    ours = fast(CARPHONE, CARPHONE_DISTORTED, backend=backend, max_frames=4).traces
    # libvmaf 3.2's log.
    assert ours["vmaf"][:3] == pytest.approx([38.570173, 39.160693, 39.074389], abs=0.01)
    assert ours["integer_adm2"][:3] == pytest.approx([0.841802, 0.835349, 0.833217], abs=2e-5)
    assert ours["integer_vif_scale0"][:3] == pytest.approx([0.218626, 0.221732, 0.226971], abs=3e-5)
    assert ours["integer_vif_scale3"][:3] == pytest.approx([0.706702, 0.704105, 0.710095], abs=1e-5)
    assert ours["integer_motion2"][:3] == pytest.approx([0, 2.017384, 2.017384], abs=1e-4)


def test_every_frame_of_carphone_is_near_libvmafs():
    metrics = "vmaf,vmaf:engine=libvmaf"
    ours, theirs = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=metrics, align="none").metrics.values()
    assert (ours.options["engine"], theirs.options["engine"]) == ("fast", "libvmaf")
    assert ours.score == pytest.approx(34.685719, abs=0.02)
    assert ours.traces["vmaf"] == pytest.approx(theirs.traces["vmaf"], abs=0.1)


@pytest.mark.parametrize(
    ("size", "pix_fmt"),
    [
        ((33, 33), "yuv444p"),
        ((144, 359), "yuv444p"),
        ((202, 120), "yuv420p10le"),
        ((853, 479), "yuv444p12le"),
        ((321, 97), "yuv444p16le"),
        ((1920, 1080), "yuv420p"),
    ],
)
def test_any_size_and_depth_scores_as_in_libvmaf(tmp_path, size, pix_fmt):
    assert_as_libvmaf(fast(*write_pair(tmp_path, size, pix_fmt)), tmp_path)


def test_a_coefficient_on_the_edge_of_adms_one_degree_stays_within_the_limits(tmp_path):
    """The third frame has one at 1.00005°, which libvmaf's rounding takes for aligned."""
    ours = fast(*write_pair(tmp_path, (144, 199), "yuv444p", frames=25))
    theirs = traces_of(libvmaf_alone(tmp_path))["vmaf"]
    assert ours.score == pytest.approx(np.mean(theirs), abs=0.02)
    assert ours.traces["vmaf"] == pytest.approx(theirs, abs=0.1)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_treats_added_contrast_as_libvmaf_does(tmp_path, model):
    src = read_planes(BIKES, 3)
    pvs = [[np.clip(y // 6 * 6 * 1.15 - 20, 0, 255).astype(np.uint8), cb, cr] for y, cb, cr in src]
    pair = write_video(tmp_path / "src.nut", src), write_video(tmp_path / "pvs.nut", pvs)
    assert_as_libvmaf(fast(*pair, model), tmp_path, model)


@pytest.mark.parametrize(
    ("metrics", "more"),
    [
        ("dmos", {}),
        ("dmos,psnr,vmaf:engine=fast:model=neg", {"fidelity": 4}),
        (
            "vmaf,vmaf:model=neg,vmaf:model=v1,vmaf:model=v1.0.16_1d5h_2160,dmos",
            {"fidelity": 4, "banding": 3, "entropic_difference": 2},
        ),
    ],
)
def test_a_feature_is_computed_once_and_only_where_it_is_needed(tmp_path, monkeypatch, metrics, more):
    calls, run, paths = [], NumbaBackend.run, write_pair(tmp_path, (320, 320))
    monkeypatch.setattr(
        NumbaBackend, "run", lambda self, kernel, *a: calls.append(kernel.__name__) or run(self, kernel, *a)
    )
    framegauge.compare(*paths, metrics=metrics, align="none", backend="numba")
    expected = {"detail": 1, "fidelity": 1, "coarser_scales": 2, "smoothed_change": 1}
    # dmos adds two of each on small copies: of its chroma planes, and of both lumas.
    expected |= {"squared_error": 3 + 2, "banding": 2, "entropic_difference": 0} | more
    assert {name: calls.count(name) for name in expected} == expected


def test_each_form_scores_the_same_alone_as_beside_the_other():
    choices = ("dmos", "vmaf:engine=fast:model=v0.6.1", "vmaf:engine=fast:model=neg")

    def scores(*metrics):
        result = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=metrics, align="none", max_frames=3)
        return list(result.scores.values())

    alone = [score for choice in choices for score in scores(choice)]
    assert alone[2] < alone[1] - 0.5
    assert scores(*choices) == pytest.approx(alone, abs=1e-9)

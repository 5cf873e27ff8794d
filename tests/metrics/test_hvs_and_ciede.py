import numpy as np
import pytest

import framegauge
from tests.support.clips import read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair
from tests.support.results import own_values
from tests.support.stills import measure_luma

ALL = "psnr_hvs,ciede2000"


def measured(paths, metrics, **settings):
    return framegauge.compare(*paths, metrics=metrics, align="none", **settings).metrics


def near(numbers):
    return pytest.approx(numbers, abs=1e-4)


def assert_hvs_is_libvmafs(hvs, log):
    assert list(hvs.traces) == ["psnr_hvs", "y", "cb", "cr"]
    for name, trace in hvs.traces.items():
        assert trace == near(traces_of(log)[name if name == "psnr_hvs" else f"psnr_hvs_{name}"]), name
    expected = [log["pooled_metrics"][name]["mean"] for name in ("psnr_hvs", "psnr_hvs_cb")]
    assert [hvs.score, hvs.values["cb"]] == near(expected)


@pytest.mark.parametrize(
    ("size", "pix_fmt", "backend"),
    [((144, 240), "yuv420p", "numpy"), ((202, 216), "yuv420p10le", "numba"), ((217, 81), "yuv444p12le", "numba")],
)
def test_every_number_is_that_of_libvmaf(tmp_path, size, pix_fmt, backend):
    metrics = measured(write_pair(tmp_path, size, pix_fmt, levels=60), ALL, backend=backend)
    log = libvmaf_alone(tmp_path, model="", feature="name=psnr_hvs|name=ciede")
    assert_hvs_is_libvmafs(metrics["psnr_hvs"], log)
    assert metrics["ciede2000"].traces["ciede2000"] == near(traces_of(log)["ciede2000"])
    assert own_values(metrics["ciede2000"]) == near(log["pooled_metrics"]["ciede2000"])


@pytest.mark.parametrize(("size", "pix_fmt"), [((1920, 1080), "yuv420p"), ((99, 85), "yuv420p"), ((99, 85), "yuv422p")])
def test_psnr_hvs_follows_libvmafs_long_sums_and_its_odd_sizes(tmp_path, size, pix_fmt):
    hvs = measured(write_pair(tmp_path, size, pix_fmt, frames=1), "psnr_hvs")["psnr_hvs"]
    assert_hvs_is_libvmafs(hvs, libvmaf_alone(tmp_path, model="", feature="name=psnr_hvs"))


@pytest.mark.parametrize("spread", [3, 255])
def test_ciede2000_is_libvmafs_for_every_hue_and_for_colours_that_no_display_has(tmp_path, spread):
    generator = np.random.default_rng(0)
    src = generator.integers(0, 256, (2, 3, 64, 64))
    paths = [
        write_video(tmp_path / f"{name}.nut", codes.astype(np.uint8), pix_fmt="yuv444p")
        for name, codes in (("src", src), ("pvs", (src + generator.integers(-spread, spread, src.shape)).clip(0, 255)))
    ]
    expected = traces_of(libvmaf_alone(tmp_path, model="", feature="name=ciede"))["ciede2000"]
    assert measured(paths, "ciede2000")["ciede2000"].traces["ciede2000"] == near(expected)


@pytest.mark.parametrize(("size", "pix_fmt", "step"), [((64, 48), "yuv422p", (1, 2)), ((65, 49), "yuv420p", (2, 2))])
def test_ciede2000_gives_each_pixel_its_own_chroma_where_libvmaf_would_not(tmp_path, size, pix_fmt, step):
    paths = write_pair(tmp_path, size, pix_fmt)
    ours = measured(paths, "ciede2000")["ciede2000"]
    for path in paths:
        repeated = [
            [y, *(np.kron(c, np.ones(step, c.dtype))[: size[1], : size[0]] for c in chroma)]
            for y, *chroma in read_planes(path)
        ]
        write_video(path, repeated, pix_fmt="yuv444p")
    assert ours.traces["ciede2000"] == near(traces_of(libvmaf_alone(tmp_path, feature="name=ciede"))["ciede2000"])


@pytest.mark.parametrize(("metric", "score"), [("psnr_hvs", 100), ("ciede2000", 100)])
def test_a_flat_picture_against_itself(tmp_path, metric, score):
    flat = [np.full((64, 216), 100)]
    assert measure_luma(tmp_path, metric, flat, flat).score == score


@pytest.mark.parametrize(
    ("metric", "shape", "depth", "words"),
    [
        ("psnr_hvs", (15, 64), 8, "at least 16 pixels a side"),
        ("psnr_hvs", (64, 64), 16, "up to 12 bits"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_cause(tmp_path, metric, shape, depth, words):
    with pytest.raises(framegauge.InputError, match=f"{metric} does not apply: .*{words}"):
        measure_luma(tmp_path, metric, [np.zeros(shape)], [np.zeros(shape)], depth)

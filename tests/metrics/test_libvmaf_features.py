"""psnr_hvs and ciede2000."""

import numpy as np
import pytest

import framegauge
from framegauge.metrics._libvmaf.run import Run
from tests.support.clips import read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair
from tests.support.results import own_values
from tests.support.stills import measure_luma

ALL = "psnr_hvs,ciede2000"


def measured(paths, metrics, **settings):
    return framegauge.compare(*paths, metrics=metrics, align="none", **settings).metrics


@pytest.mark.parametrize(
    ("size", "pix_fmt", "threads"),
    [
        ((144, 240), "yuv420p", 1),
        ((202, 216), "yuv420p10le", 3),
        ((217, 80), "yuv420p", 3),
        ((217, 81), "yuv444p12le", 1),
    ],
)
def test_every_number_is_that_of_libvmaf_on_its_own(tmp_path, size, pix_fmt, threads):
    metrics = measured(
        write_pair(tmp_path, size, pix_fmt, levels=100 if pix_fmt == "yuv420p" else 200),
        f"{ALL},vmaf:engine=libvmaf",
        threads=threads,
    )
    log = libvmaf_alone(tmp_path, feature="name=psnr_hvs|name=ciede")
    hvs = {name if name == "psnr_hvs" else f"psnr_hvs_{name}": own for name, own in metrics["psnr_hvs"].traces.items()}
    assert hvs | metrics["ciede2000"].traces | metrics["vmaf"].traces == traces_of(log)
    assert own_values(metrics["ciede2000"]) == pytest.approx(log["pooled_metrics"]["ciede2000"], abs=2e-6)
    hvs = metrics["psnr_hvs"]
    expected = [log["pooled_metrics"][name]["mean"] for name in ("psnr_hvs", "psnr_hvs_cb")]
    assert [hvs.score, hvs.values["cb"]] == pytest.approx(expected, abs=2e-6)


def test_they_share_one_run_with_vmaf_and_keep_their_own_numbers(tmp_path, monkeypatch):
    paths, specs = write_pair(tmp_path, (256, 160), levels=100), ["vmaf:model=v1:engine=libvmaf", *ALL.split(",")]
    alone = [measured(paths, spec) for spec in specs]
    fed, feed = [], Run.feed
    monkeypatch.setattr(Run, "feed", lambda run, *frames: (fed.append(run), feed(run, *frames)))
    assert [{name: metric} for name, metric in measured(paths, specs).items()] == alone
    assert (len(fed), len(set(fed))) == (3, 1)


@pytest.mark.parametrize(("size", "pix_fmt", "step"), [((64, 48), "yuv422p", (1, 2)), ((64, 49), "yuv420p", (2, 2))])
def test_ciede2000_gives_each_pixel_its_own_chroma_where_libvmaf_would_not(tmp_path, size, pix_fmt, step):
    paths = write_pair(tmp_path, size, pix_fmt)
    ours = measured(paths, "ciede2000")["ciede2000"]
    for path in paths:
        repeated = [
            [y, *(np.kron(c, np.ones(step, c.dtype))[: size[1]] for c in chroma)] for y, *chroma in read_planes(path)
        ]
        write_video(path, repeated, pix_fmt="yuv444p")
    assert ours.traces["ciede2000"] == traces_of(libvmaf_alone(tmp_path, feature="name=ciede"))["ciede2000"]
    assert ("4:2:2" if pix_fmt == "yuv422p" else "last row") in ours.notes[1]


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
def test_what_libvmaf_cannot_measure_is_refused_with_the_cause(tmp_path, metric, shape, depth, words):
    with pytest.raises(framegauge.InputError, match=f"{metric} does not apply: .*{words}"):
        measure_luma(tmp_path, metric, [np.zeros(shape)], [np.zeros(shape)], depth)

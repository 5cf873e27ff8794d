"""`engine=libvmaf`, and what both engines have in common."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import framegauge
from framegauge.metrics.vmaf import METRIC
from framegauge.metrics.vmaf.bindings.run import Run
from framegauge.metrics.vmaf.models import V0_MODELS, V1_MODELS
from framegauge.video.frames import Frame, Layout
from tests.support import cli
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair
from tests.support.results import own_values
from tests.support.stills import measure_luma, write_luma

LIBVMAF = "vmaf:engine=libvmaf"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def running_threads():
    return {task.name for task in Path("/proc/self/task").iterdir()}


def test_carphone_gives_the_value_of_libvmaf():
    vmaf = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=LIBVMAF, align="none").metrics["vmaf"]
    assert vmaf.score == pytest.approx(34.685719, abs=1e-5)  # libvmaf 3.2
    assert set(vmaf.traces) == set(METRIC.traces)


@pytest.mark.parametrize(
    ("model", "size", "pix_fmt"),
    [
        ("v0.6.1", (201, 99), "yuv420p"),
        ("v0.6.1neg", (200, 100), "yuv422p10le"),
        ("4k_v0.6.1", (200, 100), "yuv444p12le"),
        ("4k_v0.6.1neg", (200, 100), "yuv420p16le"),
        ("v1.0.16_3d0h", (321, 181), "yuv420p10le"),
        ("v1.0.16_hfr_5d0h", (320, 272), "yuv420p"),
    ],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_every_number_is_that_of_libvmaf_on_its_own(tmp_path, model, size, pix_fmt, threads):
    paths = write_pair(tmp_path, size, pix_fmt, frames=5)
    vmaf = framegauge.compare(*paths, metrics=f"{LIBVMAF}:model={model}", align="none", threads=threads).metrics["vmaf"]
    log = libvmaf_alone(tmp_path, model=f"version=vmaf_{model}")
    assert vmaf.traces == traces_of(log)
    assert own_values(vmaf) == pytest.approx(log["pooled_metrics"]["vmaf"], abs=2e-6)
    assert vmaf.notes[0] == f"libvmaf {log['version']}"
    assert 0 < vmaf.score < 99


@pytest.mark.parametrize("model", [*V0_MODELS, *V1_MODELS])
def test_each_model_runs_at_its_smallest_height_and_refuses_less(tmp_path, model):
    height = 33 if model in V0_MODELS else {"5d0h": 266, "3d0h_2160": 318}.get(model[8:].removeprefix("hfr_"), 160)
    flat = [np.full((height, 320), 128)]
    assert measure_luma(tmp_path, f"{LIBVMAF}:model={model}", flat, flat).score > 90
    with pytest.raises(framegauge.InputError, match=f"{model} needs at least .* is 320x{height - 1}"):
        measure_luma(tmp_path, f"{LIBVMAF}:model={model}", [flat[0][1:]], [flat[0][1:]])


def test_v1_says_what_it_needs_of_a_small_or_very_wide_picture(tmp_path):
    for shape, need in (((160, 215), "a side of at least 216 pixels"), ((160, 4096), "at most 8 times the height")):
        with pytest.raises(framegauge.InputError, match=need):
            measure_luma(tmp_path, f"{LIBVMAF}:model=v1", [np.zeros(shape)], [np.zeros(shape)])


def test_a_size_at_which_libvmaf_never_measures_the_chroma_is_an_error_or_with_its_engine_a_warning(tmp_path):
    paths = write_pair(tmp_path, (480, 270), frames=2)
    with pytest.raises(framegauge.InputError, match="at 480x270 the chroma is too small"):
        framegauge.compare(*paths, metrics="vmaf:model=v1", align="none")
    (warning,) = framegauge.compare(*paths, metrics=f"{LIBVMAF}:model=v1", align="none").warnings
    assert (warning.code, warning.message[:16]) == ("chroma_not_measured", "in 2 of 2 frames")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_size_that_libvmaf_gives_up_on_is_a_clear_error(tmp_path, threads):
    pillar = write_luma(tmp_path / "pillar.nut", [np.zeros((7000, 160))])
    with pytest.raises(framegauge.InputError, match="libvmaf could not measure 160x7000"):
        framegauge.compare(pillar, pillar, metrics=f"{LIBVMAF}:model=v1", align="none", threads=threads)


@pytest.mark.parametrize("name", ["neg", "vmaf_v0.6.1neg", "V0.6.1NEG"])
def test_a_model_goes_by_libvmafs_name_or_a_short_one(name):
    assert METRIC.options[0].parse(name) == "v0.6.1neg"


def test_libvmaf_prints_nothing_of_its_own(tmp_path):
    black = write_luma(tmp_path / "black.nut", [np.zeros((240, 320))] * 2)  # v1 warns of a singular matrix on this
    run = cli.framegauge("compare", black, black, "-m", f"{LIBVMAF}:model=v1", "--align", "none", "--format", "json")
    assert json.loads(run.stdout)["metrics"]["vmaf"]["score"] == 100
    assert "singular" not in run.stderr


def test_encodes_side_by_side_share_the_threads_and_keep_their_scores(monkeypatch):
    given, start = [], Run.__init__

    def noted(self, layout, threads, *others):
        given.append(threads)
        start(self, layout, threads, *others)

    monkeypatch.setattr(Run, "__init__", noted)
    results = framegauge.compare_many(CARPHONE, [CARPHONE_DISTORTED] * 4, metrics=LIBVMAF, align="none", threads=8)
    assert set(given) == {2}
    assert [result.scores["vmaf"] for result in results] == pytest.approx([34.685719] * 4, abs=1e-5)  # libvmaf 3.2


@on_linux
def test_a_run_that_is_dropped_unfinished_leaves_no_thread():
    before = running_threads()
    run = Run(Layout(176, 144), 3, "v0.6.1", {})
    run.feed(Frame(*carphone()[0]), Frame(*carphone()[1]))
    started = running_threads() - before
    assert len(started) == 3
    del run
    wait_until_gone(started)


@on_linux
def test_a_cancelled_comparison_leaves_no_thread():
    before, started = running_threads(), set()

    def cancel(share):
        started.update(running_threads() - before)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as still_holding_the_traceback:
        framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=LIBVMAF, align="none", threads=3, progress=cancel)
    assert len(started) > 3
    wait_until_gone(started)
    del still_holding_the_traceback


def wait_until_gone(threads):
    deadline = time.monotonic() + 30
    while threads & running_threads():
        assert time.monotonic() < deadline
        time.sleep(0.01)

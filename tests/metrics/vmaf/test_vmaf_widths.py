"""libvmaf 3.2's SIMD code is wrong at many widths, and its plain C is right."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import framegauge
from framegauge.metrics.vmaf.bindings import run
from framegauge.metrics.vmaf.models import V0_MODELS, V1_MODELS
from framegauge.video.frames import Frame, Layout
from tests.support.libvmaf import libvmaf_alone, traces_of, write_pair
from tests.support.stills import with_neutral_chroma

NO_AVX_512 = 0b110000


def measured(paths, model="v0.6.1", threads=2):
    metrics = f"vmaf:engine=libvmaf:model={model}"
    return framegauge.compare(*paths, metrics=metrics, align="none", threads=threads).metrics["vmaf"]


@pytest.mark.parametrize("model", [*V0_MODELS, *V1_MODELS])
def test_every_model_is_right_where_both_avx2_and_avx_512_are_wrong(tmp_path, model):
    paths = write_pair(tmp_path, (144 if model in V0_MODELS else 322, 320))
    assert measured(paths, model).traces == traces_of(libvmaf_alone(tmp_path, model=f"version=vmaf_{model}"))


def test_simd_is_used_only_at_widths_where_it_agrees_with_plain_c(monkeypatch):
    def adm(width, cpumask):
        monkeypatch.setattr(run, "NO_SIMD", cpumask)
        one = run.Run(Layout(width, 33), 1, "v0.6.1", features)
        one.feed(*(Frame(*with_neutral_chroma(luma[:, :width])) for luma in noise))
        one.finish()
        return {name: trace.tolist() for name, trace in one.traces.items()}

    features = {name: full for extractor in V0_MODELS["v0.6.1"] for name, full in extractor.names.items()}
    rng = np.random.default_rng(0)
    noise = rng.integers(60, 200, (33, 560)) + rng.integers(-30, 30, (2, 33, 560))
    trusted, plain_c = list(filter(run.simd_is_right, range(33, 561))), run.NO_SIMD
    assert {176, 320, 352, 426, 480, 540, 545} < set(trusted)
    monkeypatch.setattr(run, "simd_is_right", lambda width: False)
    assert [width for width in trusted if not adm(width, 0) == adm(width, NO_AVX_512) == adm(width, plain_c)] == []


def test_comparisons_of_different_widths_run_side_by_side(tmp_path):
    pairs, expected = [], []
    for width in (144, 176):
        (folder := tmp_path / str(width)).mkdir()
        pairs.append(write_pair(folder, (width, 72), frames=4))
        expected.append(traces_of(libvmaf_alone(folder)))
    with ThreadPoolExecutor(4) as pool:
        assert [vmaf.traces for vmaf in pool.map(measured, pairs * 12)] == expected * 12

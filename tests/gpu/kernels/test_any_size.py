"""The CPU kernels that work in bands and blocks, at sizes that end anywhere in one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from framegauge_gpu import get_backend
from framegauge_gpu.cases import Case, Sample, cases_of
from framegauge_gpu.cases.vmaf.cambi import TOLERANCE, banded
from framegauge_gpu.parity import disagreement
from framegauge_gpu.reference.measures import ssim
from framegauge_gpu.reference.vmaf import adm, cambi, vif

NUMBA = get_backend("numba")
SAMPLES = st.builds(Sample, st.integers(33, 200), st.integers(33, 70), st.sampled_from([8, 10, 16]))


@settings(max_examples=25)
@given(SAMPLES)
def test_windows_agree_with_the_definition_whatever_the_call_before_left(sample):
    for loud in (Sample(sample.width, 80, 16, extremes=True), Sample(sample.width, 80, extremes=True)):
        NUMBA.run(vif.fidelity, *loud.pair(), loud.depth, 0, (100.0,))
        NUMBA.run(ssim.mean_ssim, *loud.pair(), 255)
    cases = [
        case
        for family in ("measures.ssim", "vmaf.lowpass", "vmaf.vif", "vmaf.motion", "vmaf.adm")
        for case in cases_of(family, sample)
    ]
    assert [problem for case in cases if (problem := disagreement(NUMBA, case))] == []


@settings(max_examples=25)
@given(SAMPLES)
def test_adm_rounds_its_first_scale_as_the_definition_does(sample):
    arguments = (*sample.pair(), sample.depth, (adm.Form(100.0), adm.Form(1.0)))
    tuned, defined = (run(adm.detail, *arguments)[:, :, 0] for run in (NUMBA.run, get_backend("numpy").run))
    np.testing.assert_allclose(np.cbrt(tuned).sum(axis=-1), np.cbrt(defined).sum(axis=-1), rtol=2e-7)


@settings(max_examples=60)
@given(SAMPLES, st.booleans(), st.booleans(), st.integers(1, 40), st.sampled_from(cambi.EOTFS), st.integers(0, 17))
def test_cambi_agrees_with_the_definition_under_any_settings(sample, dithered, halved, reach, eotf, smaller):
    size = sample.width - smaller, sample.height - smaller // 2
    chosen = cambi.Settings(*size, dithered, halved, 2 * reach + 1, *cambi.visible_codes(eotf, 0.06))
    assert disagreement(NUMBA, Case(cambi.banding, (banded(sample), sample.depth, chosen), rtol=TOLERANCE)) is None

"""The CPU kernels that work in bands and blocks, at sizes that end anywhere in one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from framegauge_gpu import get_backend
from framegauge_gpu.cases import Sample, cases_of
from framegauge_gpu.parity import disagreement
from framegauge_gpu.reference import adm, ssim, vif

NUMBA = get_backend("numba")
SAMPLES = st.builds(Sample, st.integers(33, 200), st.integers(33, 70), st.sampled_from([8, 10, 16]))


@settings(max_examples=25)
@given(SAMPLES)
def test_windows_agree_with_the_definition_whatever_the_call_before_left(sample):
    for loud in (Sample(sample.width, 80, 16, extremes=True), Sample(sample.width, 80, extremes=True)):
        NUMBA.run(vif.fidelity, *loud.pair(), loud.depth, 0, (100.0,))
        NUMBA.run(ssim.mean_ssim, *loud.pair(), 255)
    cases = [case for family in ("ssim", "lowpass", "vif") for case in cases_of(family, sample)]
    assert [problem for case in cases if (problem := disagreement(NUMBA, case))] == []


@settings(max_examples=25)
@given(SAMPLES)
def test_adm_rounds_its_first_scale_as_the_definition_does(sample):
    arguments = (*sample.pair(), sample.depth, adm.GAIN_LIMITS)
    tuned, defined = (np.array(run(adm.detail, *arguments))[..., 0] for run in (NUMBA.run, get_backend("numpy").run))
    np.testing.assert_allclose(tuned, defined, rtol=2e-7)

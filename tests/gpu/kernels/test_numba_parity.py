import pytest

from framegauge_gpu import get_backend
from framegauge_gpu.cases import Sample, cases_of, families
from framegauge_gpu.parity import disagreement

SAMPLES = [Sample(176, 144), Sample(131, 133, depth=10, frames=3), Sample(145, 129, extremes=True, frames=1)]


@pytest.mark.parametrize("sample", SAMPLES, ids=str)
@pytest.mark.parametrize("family", families())
def test_numba_agrees_with_the_definition(family, sample):
    cases = list(cases_of(family, sample))
    assert cases
    assert [problem for case in cases if (problem := disagreement(get_backend("numba"), case))] == []

import math

import pytest

import framegauge
from tests.support.stills import degenerate_pairs, write_luma

PAIRS = degenerate_pairs()


def assert_finite(folder, name, metrics, align):
    src, pvs = (write_luma(folder / f"{side}.y4m", lumas) for side, lumas in zip("ab", PAIRS[name], strict=True))
    result = framegauge.compare(src, pvs, metrics=metrics, align=align)
    assert list(result.metrics) == metrics
    for metric in result.metrics.values():
        assert all(math.isfinite(number) for number in (metric.score, *metric.values.values()))
        assert all(None not in trace[1:] for trace in metric.traces.values())


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", PAIRS)
def test_every_number_is_finite(tmp_path, name):
    assert_finite(tmp_path, name, ["ssim", "ms_ssim", "vmaf", "siti", "ntt", "yonsei"], "none")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["black", "grey", "one frame", "identical"])
def test_the_models_own_registrations_survive(tmp_path, name):
    assert_finite(tmp_path, name, ["ntt", "yonsei"], "native")

"""Every difference in timing, position or levels gives its right result from the library."""

import pytest

import framegauge
from tests.support.time_cases import CASES


@pytest.mark.parametrize("name", CASES)
def test_case(name, tmp_path):
    case = CASES[name](tmp_path)
    if case.error:
        with pytest.raises(framegauge.InputError, match=case.error):
            framegauge.compare(case.src, case.pvs, metrics="psnr")
    else:
        case.check(framegauge.compare(case.src, case.pvs, metrics="psnr"))

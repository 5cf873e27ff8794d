"""Every kind of input gives its right result from the command line."""

import json
import re

import pytest

from framegauge import Result
from framegauge_cli.main import run
from tests.inputs import files, samples, space
from tests.support import capture_cases, time_cases

CASES = time_cases.CASES | capture_cases.CASES | space.CASES | samples.CASES | files.CASES


@pytest.mark.parametrize("name", CASES)
def test_input(name, tmp_path, capfd):
    case = CASES[name](tmp_path)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in case.options.items()]
    capfd.readouterr()
    code = run(["compare", str(case.src), str(case.pvs), "-m", "psnr", "--format", "json", *flags])
    out, err = capfd.readouterr()
    if case.error:
        assert (code, out, err.count("\n")) == (2, "", 1), err
        assert re.search(case.error, err), err
    else:
        assert code == 0, err
        case.check(Result.from_dict(json.loads(out)))

"""Every kind of input that can be uploaded gives its right result through the API, from one service that carries on."""

import re

import pytest

from framegauge import Result
from tests.inputs import files, samples, space
from tests.support import capture_cases, time_cases
from tests.support.services.service import Service

CASES = time_cases.CASES | capture_cases.CASES | space.CASES | samples.CASES | files.CASES
LOCAL_ONLY = ("numbered_images", "missing", "a_folder")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith(LOCAL_ONLY)])
def test_input(name, service, tmp_path):
    case = CASES[name](tmp_path)
    response = service.post(case.src, case.pvs, **({"metrics": "psnr"} | case.options))
    if case.error is None:
        assert response.status_code == 202, response.text
        case.check(Result.from_dict(service.result(response.json()["id"])))
    elif response.status_code == 202:
        job = service.wait(response.json()["id"])
        assert (job["state"], job["error_code"], job["attempts"]) == ("failed", "bad_input", 1)
        assert re.search(case.error, job["error"]), job["error"]
    else:
        assert response.status_code == 422
        assert re.search(case.error, response.json()["detail"]), response.text

import json

import pytest

from framegauge import Client, InputError
from framegauge.fitted.model import Model
from framegauge_service.jobs.schemas import JobRequest
from framegauge_service.jobs.submission import job_limits
from framegauge_worker.settings import Settings
from framegauge_worker.work.task import parse_request
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.libvmaf import write_model
from tests.support.models import CUBIC, CUBIC_FILE, cubic_dmos
from tests.support.services.jobs import QUICK, assert_problem, pair, upload
from tests.support.services.service import Service

ADM2 = [("VMAF_integer_feature_adm2_score", {})]


@pytest.fixture(scope="module")
def vmaf_models(tmp_path_factory):
    return tmp_path_factory.mktemp("vmaf-models")


@pytest.fixture(scope="module")
def service(tmp_path_factory, vmaf_models):
    with Service(tmp_path_factory.mktemp("service"), backend="numpy", vmaf_models=vmaf_models) as running:
        yield running


def test_a_job_takes_a_model_inline_and_reuses_only_that_models_result(service):
    src, pvs = (upload(service, *file) for file in pair())
    asked = QUICK | {"src": src, "pvs": pvs, "reuse": True}

    def job(**fields):
        return service.wait(service.http.post("/v1/jobs", json=asked | fields).json()["id"])

    plain, mapped, renamed = job(), job(model=CUBIC), job(model=[CUBIC | {"name": "other"}])
    assert [own["reused"] for own in (plain, mapped, renamed)] == [False] * 3
    psnr = service.result(mapped["id"])["metrics"]["psnr"]
    assert psnr["values"]["predicted_dmos"] == pytest.approx(cubic_dmos(plain["scores"]["psnr"]))
    assert (psnr["model"]["name"], psnr["model"]["sha256"]) == ("lab-psnr", Model.from_dict(CUBIC).sha256)
    as_file = service.http.post("/v1/jobs", files={"model": ("m.json", CUBIC_FILE.read_bytes())}, data=asked)
    assert as_file.json()["reused"]
    with Client(str(service.http.base_url)) as client:
        sent = client.submit(CARPHONE, CARPHONE_DISTORTED, **QUICK | {"reuse": True}, model=CUBIC_FILE)
        assert client.wait(sent["id"]).metrics["psnr"].values == psnr["values"]


def test_a_batch_takes_a_model(service):
    src, pvs = (upload(service, *file) for file in pair())
    with Client(str(service.http.base_url)) as client:
        batch = client.submit_batch(QUICK | {"pairs": [{"src": src, "pvs": pvs}], "model": CUBIC})
        (row,) = client.wait_batch(batch["id"])["rows"]
    assert row["values"]["psnr"]["predicted_dmos"] == pytest.approx(cubic_dmos(row["scores"]["psnr"]))


def test_a_model_is_never_a_path_on_the_server_and_a_bad_one_is_refused_at_once(service):
    src, pvs = (upload(service, *file) for file in pair())
    asked, path = {"src": src, "pvs": pvs}, str(CUBIC_FILE)
    for model in (path, [path], CUBIC | {"format": 2}, {}):
        assert_problem(service.http.post("/v1/jobs", json=asked | {"model": model}), 422, "model")
    for text in (path, json.dumps(path), json.dumps(CUBIC | {"name": "\ud800"})):
        assert_problem(service.http.post("/v1/jobs", files={"model": (None, text)}, data=asked), 422, "model")


def test_the_operators_vmaf_model_is_reused_only_while_its_file_is_the_same(service, vmaf_models):
    src, pvs = (upload(service, *file) for file in pair())
    asked = QUICK | {"src": src, "pvs": pvs, "reuse": True, "metrics": "vmaf:model=house.json"}

    def job(rho):
        write_model(vmaf_models / "house.json", ADM2, rho)
        return service.wait(service.http.post("/v1/jobs", json=asked).json()["id"])

    first, again, changed = job(-0.5), job(-0.5), job(-0.6)
    assert [own["reused"] for own in (first, again, changed)] == [False, True, False]
    assert changed["scores"]["vmaf"] - first["scores"]["vmaf"] == pytest.approx(0.1 / 0.0125)


def test_a_client_can_name_no_other_file_as_a_vmaf_model(service, vmaf_models):
    src, pvs = (upload(service, *file) for file in pair())
    outside, inside = (write_model(folder / "other.json", ADM2) for folder in (vmaf_models.parent, vmaf_models))
    for name in (outside, inside, "../other.json"):
        asked, words = {"metrics": f"vmaf:model={name}"}, "not among this service's model files"
        assert_problem(service.http.post("/v1/jobs", json=asked | {"src": src, "pvs": pvs}), 422, words)
        assert_problem(service.http.post("/v1/batches", json=asked | {"pairs": [{"src": src, "pvs": pvs}]}), 422, words)
    options = JobRequest(src=src, pvs=pvs, metrics=f"vmaf:model={outside}").options()
    with pytest.raises(InputError, match="FRAMEGAUGE_VMAF_MODELS is not set"):
        parse_request(options, job_limits(Settings()))

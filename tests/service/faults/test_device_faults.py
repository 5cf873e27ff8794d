"""A GPU worker, on the stand-in device. A fault of the device is the worker's, and not the job's."""

import sys

import pytest

import framegauge
from tests.service.faults.test_job_faults import run_under
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services import gpu_worker
from tests.support.services.jobs import hold, submit
from tests.support.services.service import Service

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="CUDA is emulated on Linux only")


class Device:
    def __init__(self, folder):
        self.folder = folder

    def set(self, *faults):
        for fault in faults:
            (self.folder / fault).touch()
        for fault in {"lost", "hung", "wrong"} - set(faults):
            (self.folder / fault).unlink(missing_ok=True)

    def count(self, what):
        return len((self.folder / what).read_text().split())


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), workers=0, heartbeat_seconds=0.03) as service:
        service.device = Device(tmp_path_factory.mktemp("device"))
        service.worker = service.add_worker(gpu_worker.command(service.device.folder), job_memory_bytes="650MiB")
        yield service


@pytest.fixture
def service(fleet):
    """With a worker that has just finished a job."""
    fleet.device.set()
    assert fleet.wait(submit(fleet))["state"] == "finished"
    return fleet


def worker_in(service, state):
    return service.until(
        lambda: next((one for one in service.http.get("/v1/workers").json()["workers"] if one["state"] == state), None),
        f"a worker was in {state}",
    )


def figures(service):
    lines = service.http.get("/metrics").text.splitlines()
    return {name: float(value) for name, value in (line.split() for line in lines if not line.startswith("#"))}


def assert_measured_at_the_first_attempt(service, job_id):
    expected = framegauge.compare(
        CARPHONE, CARPHONE_DISTORTED, metrics="psnr", align="none", max_frames=5, backend="numpy"
    )
    result = service.result(job_id)
    assert (result["backend"], result["metrics"]["psnr"]["score"]) == ("cupy", expected.scores["psnr"])
    assert service.job(job_id)["attempts"] == 1


def test_jobs_share_one_start_of_cuda_and_need_no_parity_check(service):
    before = service.device.count("starts"), service.device.count("checks")
    assert service.wait(service.submit(("a.mp4", b"no video"), ("b.mp4", b"none"))["id"])["error_code"] == "bad_input"
    for _ in range(2):
        assert_measured_at_the_first_attempt(service, submit(service))
    assert (service.device.count("starts"), service.device.count("checks")) == before


def test_a_worker_without_its_device_takes_no_jobs_until_the_parity_check_passes(service):
    service.device.set("lost")
    ids = [submit(service) for _ in range(3)]
    assert "cudaErrorLaunchFailure" in worker_in(service, "device_fault")["device_fault"]
    assert figures(service)['framegauge_worker_states{state="device_fault"}'] == 1
    checks = service.device.count("checks")
    service.device.set("wrong")
    service.until(lambda: service.device.count("checks") > checks + 1, "the device had failed its check")
    assert [(job["state"], job["attempts"]) for job in map(service.job, ids)] == [("queued", 0)] * 3
    service.device.set()
    for job_id in ids:
        assert_measured_at_the_first_attempt(service, job_id)
    assert figures(service)['framegauge_worker_states{state="device_fault"}'] == 0


def test_a_job_under_which_the_device_fails_uses_no_attempt(service, gate):
    faults, job_id = figures(service)["framegauge_device_faults_total"], hold(service, gate)
    service.device.set("lost")
    gate.touch()
    worker_in(service, "device_fault")
    assert (service.job(job_id)["state"], service.job(job_id)["attempts"]) == ("queued", 0)
    service.device.set()
    assert_measured_at_the_first_attempt(service, job_id)
    assert figures(service)["framegauge_device_faults_total"] == faults + 1


def test_a_job_that_breaks_the_device_every_time_ends_after_its_attempts(service):
    checks = service.device.count("checks")
    job = run_under(service, {"device": "poison"})
    assert (job["state"], job["error_code"], job["attempts"]) == ("failed", "device_fault", 3)
    assert_measured_at_the_first_attempt(service, submit(service))
    assert service.device.count("checks") == checks + 3


@pytest.mark.parametrize(
    ("fault", "limits", "code"), [("crash", {"max_attempts": 1}, "crashed"), ("hang", {"job_seconds": 1}, "time_limit")]
)
def test_the_limits_hold_in_a_process_that_stays(service, fault, limits, code):
    checks = service.device.count("checks")
    assert run_under(service, {"fault": fault}, **limits)["error_code"] == code
    assert_measured_at_the_first_attempt(service, submit(service))
    assert service.device.count("checks") == checks


def test_a_job_answers_for_its_own_memory_and_not_for_what_others_left(service):
    starts = service.device.count("starts")
    assert [run_under(service, {"device": "leak"})["state"] for _ in range(2)] == ["finished"] * 2
    assert service.device.count("starts") == starts + 1
    assert run_under(service, {"fault": "hog", "megabytes": "700"})["error_code"] == "memory_limit"


def test_a_worker_whose_device_stays_silent_hands_its_job_back_and_exits(tmp_path):
    device = Device(tmp_path)
    with Service(tmp_path, workers=0) as service:
        worker = service.add_worker(gpu_worker.command(tmp_path), device_wait_seconds=1)
        device.set("hung")
        job_id = submit(service)
        assert worker.popen.wait(120) == 3
        assert "the GPU has not come back: it gave no answer for 1 s" in worker.log
        assert (service.job(job_id)["state"], service.job(job_id)["attempts"]) == ("queued", 0)

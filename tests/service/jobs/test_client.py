"""`framegauge.Client`, and `framegauge submit` on top of it."""

import json
import os
import socket
import threading

import pytest

from framegauge import Client, InputError, ServiceError, compare
from tests.support.cli import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services import faulty_worker
from tests.support.services.service import Service, environment

KEY = "client-key"
QUICK = {"metrics": "psnr", "align": "none", "max_frames": 5}
FLAGS = ["-m", "psnr", "--align", "none", "--max-frames", 5]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("client"), workers=0, backend="numpy", api_key=KEY) as service:
        service.add_worker(faulty_worker.COMMAND)
        yield service


@pytest.fixture
def client(service):
    with Client(service.url, api_key=KEY) as client:
        yield client


def submit(service, *arguments, key=KEY):
    return framegauge("submit", *arguments, env=environment(server=service.url, api_key=key))


def test_the_client_gets_the_librarys_result(client):
    job = client.submit(CARPHONE, CARPHONE_DISTORTED, **QUICK)
    assert client.wait(job["id"]) == compare(CARPHONE, CARPHONE_DISTORTED, backend="numpy", **QUICK)


def test_an_upload_reports_progress_and_is_skipped_when_the_service_has_the_bytes(client, tmp_path):
    size, calls = (2 << 20) + 5, []
    for name in ("a.bin", "copy.bin"):
        (tmp_path / name).write_bytes(bytes(size))
        client.upload(tmp_path / name, progress=lambda *call: calls.append(call))
    assert calls == [("a.bin", sent, size) for sent in (1 << 20, 2 << 20, size)]


def test_the_client_lists_cancels_retries_and_deletes(client, gate):
    job_id = client.submit(CARPHONE, CARPHONE, **QUICK, labels={"gate": str(gate)}, reuse=False)["id"]
    with pytest.raises(TimeoutError):
        client.wait(job_id, timeout=0.2)
    client.cancel(job_id)
    with pytest.raises(ServiceError, match="was canceled"):
        client.wait(job_id)
    assert [job["id"] for job in client.jobs(state="canceled")] == [job_id]
    gate.touch()
    assert client.wait(client.retry(job_id)["id"]).identical
    client.delete(job_id)
    with pytest.raises(ServiceError, match="no job") as raised:
        client.job(job_id)
    assert raised.value.status == 404


def test_bad_input_raises_input_error_wherever_it_is_found(client, tmp_path):
    with pytest.raises(InputError, match=r"absent\.mp4: no such file"):
        client.submit(CARPHONE, tmp_path / "absent.mp4")
    with pytest.raises(InputError, match="unknown metric"):
        client.submit(CARPHONE, CARPHONE, metrics=["nope"])
    (tmp_path / "text.mp4").write_text("text")
    with pytest.raises(InputError, match=r"text\.mp4: is not a video"):
        client.wait(client.submit(CARPHONE, tmp_path / "text.mp4")["id"])


def test_the_client_outlasts_a_rebuild_of_the_index(service, client):
    job_id = client.submit(CARPHONE, CARPHONE_DISTORTED, **QUICK, reuse=False)["id"]
    service.inside().ledger.redis.flushall()
    assert client.wait(job_id).pvs.frames == 5


def test_an_address_where_nothing_listens_is_named_at_once():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with Client(address) as client, pytest.raises(ServiceError, match=f"no answer from http://{address}"):
            client.job("any")


def test_submit_prints_an_id_for_each_pvs(service):
    run = submit(service, CARPHONE, CARPHONE_DISTORTED, CARPHONE, *FLAGS, "--label", "a=b=c", "--priority", "low")
    jobs = [service.wait(job_id) for job_id in run.stdout.split()]
    assert [job["pvs"]["name"] for job in jobs] == [CARPHONE_DISTORTED.name, CARPHONE.name]
    assert (run.returncode, jobs[0]["labels"], jobs[0]["priority"]) == (0, {"a": "b=c"}, "low")


def test_submit_wait_prints_the_results_and_outlives_a_bad_pvs(service, tmp_path):
    run = submit(service, CARPHONE, tmp_path / "absent.mp4", CARPHONE, *FLAGS, "--wait", "--format", "json")
    assert [result["metrics"]["psnr"]["score"] for result in json.loads(run.stdout)] == [100]
    assert run.returncode == 2
    assert "framegauge: error: absent.mp4: no such file\n" in run.stderr


def test_submit_with_a_wrong_key_says_so(service):
    run = submit(service, CARPHONE, CARPHONE, key="wrong")
    assert (run.returncode, run.stdout) == (3, "")
    assert run.stderr == "framegauge: error: the service needs a valid API key; set FRAMEGAUGE_API_KEY\n"


def test_submit_reads_a_pipe(service, tmp_path):
    os.mkfifo(pipe := tmp_path / "piped")
    threading.Thread(target=pipe.write_bytes, args=[CARPHONE.read_bytes()], daemon=True).start()
    result = json.loads(submit(service, CARPHONE, pipe, *FLAGS, "--wait", "--format", "json").stdout)
    assert (result["pvs"]["name"], result["metrics"]["psnr"]["score"]) == ("piped", 100)

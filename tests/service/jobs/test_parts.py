"""One title on several workers is still one job."""

import json
import signal

import pytest

import framegauge
from framegauge_cli.main import run
from framegauge_service.upkeep.cleanup import clean
from framegauge_worker.store.jobs import part_key
from tests.support.clips import carphone, write_video
from tests.support.services import faulty_worker
from tests.support.services.jobs import QUICK, assert_problem, pair, stored, submit
from tests.support.services.service import Service, until
from tests.support.titles import assert_same_result, edited, source

SHORT = {"max_frames": 12}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With one worker. A test that needs another adds it for its own time."""
    with Service(tmp_path_factory.mktemp("parts"), workers=0, backend="numpy", max_attempts=2) as service:
        service.worker = service.add_worker(faulty_worker.COMMAND)
        yield service


def traces_of_parts(service):
    """Records, files and keys in Redis that belong to none of the jobs that a user sees."""
    known = [job["id"] for job in service.http.get("/v1/jobs?limit=1000").json()["jobs"]]
    records = [name for folder in ("jobs", "results") for name in stored(service, folder) if name[:32] not in known]
    kinds = ("framegauge:job:*", "framegauge:jobs:*part*", "framegauge:jobs:parent:*", "rq:job:*")
    keys = [key.decode() for kind in kinds for key in service.inside().ledger.redis.keys(kind)]
    return (
        records + stored(service, "parts") + [key for key in keys if key.removeprefix("framegauge:job:") not in known]
    )


def until_no_traces(service):
    """A part that is stopped just as it has written a file leaves that to the service's cleanup."""
    until(
        lambda: clean(service.inside().storage, None) or traces_of_parts(service) == [], "the running part had stopped"
    )


def starts(job_id, *workers):
    """The number of each part that was started, in order. The join has none."""
    events = sorted((it for worker in workers for it in worker.events("job running")), key=lambda it: it["time"])
    return [event.get("part") for event in events if event.get("parent") == job_id]


def hold(service, gate, part, **fields):
    """A job of three parts, once `part` has been held up."""
    job_id = submit(service, labels={"gate": str(gate), "part": str(part)}, parts=3, **SHORT, **fields)
    service.until(lambda: part in starts(job_id, service.worker), "the part ran")
    return job_id


def test_one_worker_finishes_four_parts_with_the_unsplit_result(service, tmp_path):
    videos, metrics = (source(tmp_path), edited(tmp_path, "drop and stall")), "psnr,siti"
    job_id, shown = service.submit(*videos, metrics=metrics, parts=4)["id"], []
    service.until(lambda: shown.append(service.job(job_id)) or shown[-1]["state"] not in ("queued", "running"))
    assert traces_of_parts(service) == []
    whole = framegauge.compare(*videos, metrics=metrics, backend="numpy")
    assert_same_result(service.result(job_id), json.loads(whole.to_json()))
    job = shown[-1]
    assert (job["parts"], job["scores"], job["frames"], job["attempts"]) == (4, pytest.approx(whole.scores), 120, 1)
    assert job["bitrate_kbps"] > 0
    assert starts(job_id, service.worker) == [0, 1, 2, 3, None]
    assert [it["progress"] for it in shown] == sorted(it["progress"] for it in shown)
    assert service.submit(*videos, metrics=metrics)["reused"]
    service.http.delete(f"/v1/jobs/{job_id}")


def test_while_parts_run_the_user_sees_one_job_and_one_cancel_stops_them_all(service, gate):
    job_id = hold(service, gate, 1)
    until(lambda: service.job(job_id)["progress"] == pytest.approx(0.9 * 1.5 / 3), "half the parts' work showed")
    assert (service.job(job_id)["state"], service.job(job_id)["parts"]) == ("running", 3)
    for query in ("state=running", "state=queued", "label=part=1"):
        listed = [job["id"] for job in service.http.get(f"/v1/jobs?{query}").json()["jobs"]]
        assert listed == [job_id] * (query != "state=queued")
    fleet = service.http.get("/v1/workers").json()
    assert (fleet["jobs"]["running"], fleet["jobs"]["queued"], fleet["queues"]["normal"]) == (1, 0, 1)
    assert [worker["job"] for worker in fleet["workers"]] == [job_id]
    part_id = service.worker.events("job running")[-1]["job_id"]
    assert_problem(service.http.post(f"/v1/jobs/{part_id}/cancel"), 404, "there is no job")

    assert service.http.post(f"/v1/jobs/{job_id}/cancel").json()["state"] == "canceled"
    assert traces_of_parts(service) == []
    until(lambda: service.http.get("/v1/workers").json()["workers"][0]["job"] is None, "the worker was free")
    gate.touch()
    assert service.http.post(f"/v1/jobs/{job_id}/retry").json()["parts"] is None
    assert service.result(job_id)["pvs"]["frames"] == 12
    assert starts(job_id, service.worker) == [0, 1, 0, 1, 2, None]
    assert traces_of_parts(service) == []


def test_deleting_a_job_deletes_its_parts(service, gate):
    service.http.delete(f"/v1/jobs/{hold(service, gate, None)}")
    assert traces_of_parts(service) == []


def test_a_killed_worker_costs_only_its_own_part(service, gate, tmp_path):
    blocker = submit(service, labels={"gate": str(tmp_path / "other gate")})
    service.wait(blocker, ["running"])
    with service.add_worker(faulty_worker.COMMAND, lease_seconds=4) as victim:
        job_id = submit(service, labels={"gate": str(gate), "part": "1"}, parts=3, **SHORT)
        service.until(lambda: 1 in starts(job_id, victim), "the second part ran")
        victim.stop(signal.SIGKILL)
    gate.touch()
    (tmp_path / "other gate").touch()
    assert service.wait(job_id)["state"] == "finished"
    assert sorted(starts(job_id, victim, service.worker), key=str) == [0, 1, 1, 2, None]
    assert traces_of_parts(service) == []
    until(lambda: len(service.http.get("/v1/workers").json()["workers"]) == 1, "the killed worker's entry lapsed")


def test_a_split_job_outlasts_a_wiped_redis(service, gate):
    job_id = hold(service, gate, 1)
    inside = service.inside()
    until(lambda: not inside.ledger.redis.scard("framegauge:unsaved"), "the records were saved")
    inside.ledger.redis.flushdb()
    gate.touch()
    assert service.wait(job_id)["state"] == "finished"
    assert starts(job_id, service.worker).count(0) == 1
    assert traces_of_parts(service) == []


@pytest.mark.parametrize(
    ("part", "fault", "code", "words"),
    [("1", "crash", "crashed", "part 2 of 3: the job's process"), ("None", "bug", "internal", "ZeroDivisionError")],
)
def test_a_step_that_fails_fails_the_job_with_its_cause(part, fault, code, words, service):
    job = service.wait(submit(service, labels={"fault": fault, "part": part}, parts=3, **SHORT))
    assert (job["state"], job["error_code"]) == ("failed", code)
    assert job["error"].startswith(words)
    until_no_traces(service)


def test_cleanup_removes_what_a_killed_part_wrote_after_its_job_had_ended(service):
    job_id, storage = service.wait(submit(service))["id"], service.inside().storage
    storage.blobs.write(part_key(job_id, "token", "numbers-0-0"), b"late")
    clean(storage, None)
    assert stored(service, "parts") == []


def test_auto_splits_only_a_long_video_and_only_among_idle_workers(service, tmp_path):
    long = write_video(tmp_path / "long.y4m", carphone()[:50], fps=0.5)

    def parts_of(**fields):
        until(lambda: all(it["state"] == "idle" for it in service.http.get("/v1/workers").json()["workers"]))
        return service.wait(service.submit(long, long, **QUICK | fields)["id"])["parts"]

    assert parts_of(max_frames=50) == 1
    with service.add_worker():
        until(lambda: len(service.http.get("/v1/workers").json()["workers"]) == 2)
        assert (parts_of(max_frames=50), parts_of(max_frames=25), parts_of(max_frames=50, parts=1)) == (2, 1, 1)


def test_auto_runs_whole_where_the_parts_lack_room(service, tmp_path):
    long = write_video(tmp_path / "long.y4m", carphone()[:50], fps=0.5)

    def ending(**fields):
        until(lambda: [it["state"] for it in service.http.get("/v1/workers").json()["workers"]] == ["idle"] * 2)
        job = service.wait(service.submit(long, long, **QUICK | {"max_frames": 50} | fields)["id"])
        return job["state"], job["parts"], job["attempts"]

    with service.add_worker(faulty_worker.COMMAND):
        assert ending(labels={"fault": "full", "part": "1"}) == ("finished", 1, 1)
        assert ending(labels={"fault": "full", "part": "1"}, parts=2) == ("failed", 2, 1)
        until_no_traces(service)


def test_auto_leaves_the_stores_reserve_alone(tmp_path):
    long = write_video(tmp_path / "long.y4m", carphone()[:50], fps=0.5)
    with Service(tmp_path, workers=0, backend="numpy") as service:
        for _ in range(2):
            service.add_worker(min_free_bytes="1PiB")
        until(lambda: [it["state"] for it in service.http.get("/v1/workers").json()["workers"]] == ["idle"] * 2)
        assert service.wait(service.submit(long, long, **QUICK | {"max_frames": 50})["id"])["parts"] == 1


def test_a_job_that_another_release_split_runs_whole(service, gate):
    job_id = hold(service, gate, 0)
    service.inside().ledger.update(job_id, lambda job: job.but(split=job.split.but(version=None, token="earlier")))
    gate.touch()
    job = service.wait(job_id)
    assert (job["state"], job["parts"]) == ("finished", 1)
    until_no_traces(service)


def test_the_command_and_the_client_pass_parts_on(service, capsys, tmp_path):
    video = str(source(tmp_path))
    command = ["submit", video, video, "--server", service.url, "-m", "psnr", "--max-frames", "6"]
    assert run([*command, "--parts", "2"]) == 0
    assert service.wait(capsys.readouterr().out.strip())["parts"] == 2
    assert run([*command, "--parts", "0"]) == 2
    assert "--parts is auto or a whole number" in capsys.readouterr().err


@pytest.mark.parametrize("parts", [0, 257, 1.5, True, "many", None])
def test_other_numbers_of_parts_are_refused(parts, service):
    ids = dict.fromkeys(("src", "pvs"), "0" * 64)
    assert_problem(service.http.post("/v1/jobs", json=ids | {"parts": parts}), 422, "from 1 to 256")
    assert_problem(service.post(*pair(), parts=str(parts)), 422, "from 1 to 256")

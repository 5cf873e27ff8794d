"""A job that goes wrong costs that job, and never its worker."""

import pytest

from framegauge_service.jobs import submission
from framegauge_service.jobs.schemas import JobRequest
from framegauge_worker.queue import keys
from tests.support.services.jobs import QUICK, children, hold, pair, submit, upload


def run_under(service, labels=None, options=None, **limits):
    """Limits travel with the job, so each test can have its own on one service."""
    src, pvs = (upload(service, *file) for file in pair())
    asked = JobRequest(src=src, pvs=pvs, labels=labels or {}, **(QUICK | (options or {})))
    return service.wait(submission.submit(service.inside(**limits), asked, job_id=submission.id_for(None)).id)


@pytest.mark.parametrize(
    ("fault", "limits", "code", "attempts", "words"),
    [
        ("crash", {}, "crashed", 3, "signal 11 (Segmentation fault), on attempt 3 of 3"),
        ("bug", {"max_attempts": 2}, "internal", 2, "ZeroDivisionError: a fault of ours"),
        ("hang", {"stall_seconds": 0.5, "max_attempts": 2}, "hung", 2, "no progress for 0.5 s"),
        ("hang", {"job_seconds": 0.5}, "time_limit", 1, "time limit of 0.5 s"),
        ("hog", {}, "memory_limit", 1, "memory limit of 350.0MiB"),
    ],
)
def test_a_faulty_job_fails_with_its_cause_and_the_next_job_runs(service, fault, limits, code, attempts, words):
    job = run_under(service, {"fault": fault}, **limits)
    assert (job["state"], job["error_code"], job["attempts"]) == ("failed", code, attempts)
    assert words in job["error"]
    following = service.wait(submit(service))
    assert (following["state"], following["worker"]) == ("finished", service.worker.name)
    service.until(lambda: not children(service.worker.pid), "no job's process was left")
    service.until(lambda: service.inside().storage.jobs.load(job["id"]).error == job["error"], "the failure was stored")


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_side": 160}, "176x144 is past the limit of 160 pixels a side"),
        ({"max_video_seconds": 2}, "its duration of 4.0 s is past the limit of 2 s"),
        ({"max_video_frames": 50}, "is past the limit of 50 frames"),
    ],
)
def test_video_past_a_limit_is_refused_and_a_retry_takes_the_present_limits(service, limits, words):
    job = run_under(service, options={"max_frames": None}, **limits)
    assert (job["error_code"], job["attempts"]) == ("bad_input", 1)
    assert words in job["error"]
    service.http.post(f"/v1/jobs/{job['id']}/retry")
    assert service.wait(job["id"])["frames"] == 120


def test_a_job_waits_out_an_absent_store_and_loses_no_attempt(service, gate, tmp_path):
    job_id, store = hold(service, gate), service.data_dir / "store"
    for name in ("store.json", "media"):
        (store / name).rename(tmp_path / name)
    gate.touch()
    service.worker.until(lambda: service.worker.events("waiting for the store"))
    assert service.http.get("/readyz").status_code == 503
    for name in ("media", "store.json"):
        (tmp_path / name).rename(store / name)
    job = service.wait(job_id)
    assert (job["state"], job["attempts"]) == ("finished", 1)


def test_a_job_whose_ticket_is_lost_gets_another(service, gate):
    held = submit(service, labels={"gate": str(gate)})
    service.wait(held, ["running"])
    job_id, ledger = submit(service), service.inside().ledger
    assert ledger.redis.lpop(ledger.tickets.queues["normal"].key).startswith(job_id.encode())
    gate.touch()
    assert service.wait(job_id)["state"] == "finished"


def test_a_ticket_holds_no_pickle_and_cannot_name_what_runs(service, tmp_path, gate):
    ledger = service.inside().ledger
    service.wait(submit(service, labels={"gate": str(gate)}), ["running"])
    job_id, queue = submit(service), ledger.tickets.queues["high"]
    [ticket] = ledger.tickets.queues["normal"].jobs
    assert ticket.data == b'["framegauge", null, [], {}]'
    for ticket_id in ("stranger", f"{job_id}-7"):
        queue.enqueue_call("os.mkdir", [str(tmp_path / "ran")], job_id=ticket_id)
    gate.touch()
    assert service.wait(job_id)["attempts"] == 1
    assert not (tmp_path / "ran").exists()
    assert ledger.count(keys.jobs_by("state", "queued")) == 0

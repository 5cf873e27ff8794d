"""Workers and the service are killed and stopped, and no job is lost."""

import os
import signal

import pytest

from framegauge_service.server.embedded_redis import EmbeddedRedis
from framegauge_worker.settings import Settings
from tests.support.services import faulty_worker
from tests.support.services.jobs import children, hold, is_alive, submit
from tests.support.services.service import Service, until


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("kills"), workers=0, backend="numpy") as service:
        yield service


def test_by_default_a_dead_workers_job_is_requeued_well_within_two_minutes():
    defaults = Settings.model_construct()
    assert defaults.lease_seconds + defaults.upkeep_seconds <= 60


def test_when_a_busy_worker_is_killed_another_takes_its_job(service, gate):
    with service.add_worker(faulty_worker.COMMAND, lease_seconds=4) as victim:
        job_id = hold(service, gate)
        [job_process] = children(victim.pid)
        victim.stop(signal.SIGKILL)
    until(lambda: not is_alive(job_process), "the job's process died with its worker")
    with service.add_worker() as heir:
        job = service.wait(job_id)
        assert (job["state"], job["attempts"], job["worker"]) == ("finished", 2, heir.name)
        assert service.result(job_id)["pvs"]["frames"] == 5
        until(lambda: [w["name"] for w in service.http.get("/v1/workers").json()["workers"]] == [heir.name])


def test_sigterm_lets_a_busy_worker_finish_its_job_and_take_no_other(service, gate):
    with service.add_worker(faulty_worker.COMMAND) as worker:
        running, waiting = hold(service, gate), submit(service)
        worker.popen.terminate()
        worker.until(lambda: worker.events("worker will stop after its job"))
        gate.touch()
        assert worker.popen.wait(120) == 0
    assert (service.job(running)["state"], service.job(running)["attempts"]) == ("finished", 1)
    assert service.job(waiting)["state"] == "queued"
    service.http.delete(f"/v1/jobs/{waiting}")


def test_ctrl_c_hands_the_job_back_to_the_front_and_the_attempt_does_not_count(service, gate):
    with service.add_worker(faulty_worker.COMMAND) as worker:
        running, waiting = hold(service, gate), submit(service)
        assert worker.stop(signal.SIGINT) == 0
    assert (service.job(running)["state"], service.job(running)["attempts"]) == ("queued", 0)
    tickets = service.inside().ledger.tickets.queues["normal"].job_ids
    assert [ticket.partition("-")[0] for ticket in tickets] == [running, waiting]
    assert worker.name not in service.http.get("/v1/workers").text
    for job_id in (running, waiting):
        service.http.delete(f"/v1/jobs/{job_id}")


def test_after_the_whole_service_is_killed_a_restart_finishes_every_job(tmp_path, gate):
    folder = tmp_path / ("too-long-for-a-socket-" * 5)
    with Service(folder, workers=0, backend="numpy") as first:
        worker = first.add_worker(faulty_worker.COMMAND)
        done = submit(first)
        result = first.result(done)
        running, waiting = hold(first, gate), submit(first)
        for pid in (first.pid, worker.pid, *children(first.pid)):
            os.kill(pid, signal.SIGKILL)
    leftover = EmbeddedRedis(first.data_dir)
    leftover.start()
    try:
        leftover_redis = first.inside().ledger.redis
        leftover_redis.pexpire(f"framegauge:lease:{running}", 1)  # as if the rest of its 30 s had passed
        with Service(folder, backend="numpy", lease_seconds=4) as second:
            until(lambda: leftover.has_ended, "the leftover Redis was stopped")
            assert second.result(done) == result
            for job_id in (running, waiting):
                assert second.result(job_id)["metrics"] == result["metrics"]
    finally:
        leftover.stop()


def test_serve_replaces_a_dead_worker_and_a_damaged_redis_and_its_children_die_with_it(tmp_path):
    with Service(tmp_path, backend="numpy") as service:
        done = service.wait(submit(service))["id"]
        for log in (service.data_dir / "redis" / "appendonlydir").glob("*.aof"):
            log.write_bytes(b"damaged")
        for pid in children(service.pid):
            os.kill(pid, signal.SIGKILL)
        service.until(lambda: service.events("index restored") and service.events("worker died"))
        assert service.wait(done)["state"] == service.wait(submit(service))["state"] == "finished"
        orphans = children(service.pid)
        service.stop(signal.SIGKILL)
    until(lambda: not any(map(is_alive, orphans)), "Redis and the worker died with the service")


def test_ctrl_c_while_the_workers_are_still_starting_is_quiet(tmp_path):
    with Service(tmp_path, workers=2, backend="numpy") as service:
        started = children(service.pid)
    assert (service.popen.returncode, len(started)) == (0, 3)
    assert not any(map(is_alive, started))
    assert "Traceback" not in service.log

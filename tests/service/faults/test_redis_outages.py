"""Redis goes down, comes back stale or is wiped, and the store puts it right."""

import pytest

from tests.support.cli import framegauge
from tests.support.services import faulty_worker
from tests.support.services.jobs import QUICK, assert_problem, hold, pair, stored, submit
from tests.support.services.servers import PASSWORD, Redis, losing_one_answer
from tests.support.services.service import Service, environment


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


@pytest.fixture(scope="module")
def service(tmp_path_factory, redis):
    with Service(tmp_path_factory.mktemp("outages"), workers=0, backend="numpy", redis_url=redis.url) as service:
        # It is not told where the store is.
        service.worker = service.add_worker(faulty_worker.COMMAND, data_dir=tmp_path_factory.mktemp("elsewhere"))
        yield service


def wait_until_ready(service):
    service.until(lambda: service.http.get("/readyz").status_code == 200, "the index was back")


def test_while_redis_is_down_the_api_answers_503_and_afterwards_every_job_ends(service, redis, gate):
    running, waiting = hold(service, gate), submit(service)
    before = stored(service, "jobs")
    redis.kill()
    for path in ("/readyz", "/v1/jobs", f"/v1/jobs/{running}", "/v1/workers"):
        assert_problem(service.http.get(path), 503, "Redis is not available")
    refused = service.post(*pair(), **QUICK)
    assert_problem(refused, 503, "Redis")
    assert (refused.headers["retry-after"], stored(service, "jobs")) == ("2", before)
    assert service.http.get("/healthz").status_code == 200
    gate.touch()
    service.until(lambda: f"{running}.json" in stored(service, "results"), "the job was measured meanwhile")
    redis.start()
    assert service.wait(running)["state"] == service.wait(waiting)["state"] == "finished"
    assert PASSWORD not in service.log + service.worker.log


def test_after_a_wipe_the_queue_the_indexes_and_the_keys_come_back(service, redis, gate):
    once = {"Idempotency-Key": "wipe"}
    done = service.wait(service.post(*pair(), once, **QUICK).json()["id"])
    running, canceled, first, second = hold(service, gate), *(submit(service) for _ in range(3))
    service.http.post(f"/v1/jobs/{canceled}/cancel")
    service.until(lambda: not redis.client.exists("framegauge:unsaved"), "every change was stored")
    listed = [(job["id"], job["state"]) for job in service.http.get("/v1/jobs").json()["jobs"]]
    redis.client.flushall()
    assert service.http.get(f"/v1/jobs/{first}").status_code in (200, 503)
    wait_until_ready(service)
    assert [(job["id"], job["state"]) for job in service.http.get("/v1/jobs").json()["jobs"]] == listed
    assert service.post(*pair(), once, **QUICK).json() == done
    assert service.submit(*pair(), **(QUICK | {"reuse": True}))["reused"]
    gate.touch()
    ended = [service.wait(job_id) for job_id in (running, first, second)]
    assert [(job["state"], job["attempts"]) for job in ended] == [("finished", 1)] * 3
    assert ended == sorted(ended, key=lambda job: job["started_at"])
    assert service.worker.name in service.http.get("/v1/workers").text


def test_a_redis_that_comes_back_from_an_old_snapshot_is_brought_up_to_date(service, redis, gate):
    running, canceled, deleted = hold(service, gate), submit(service), submit(service)
    redis.client.save()
    service.http.post(f"/v1/jobs/{canceled}/cancel")
    service.http.delete(f"/v1/jobs/{deleted}")
    later = submit(service)
    redis.kill()
    redis.start()
    wait_until_ready(service)
    gate.touch()
    assert service.wait(running)["state"] == service.wait(later)["state"] == "finished"
    assert service.job(canceled)["state"] == "canceled"
    assert service.http.get(f"/v1/jobs/{deleted}").status_code == 404


@pytest.mark.parametrize(
    ("command", "words"), [(["serve", "--port", 0], "indexes another store"), (["worker"], "is not the service's")]
)
def test_a_process_with_another_store_may_not_join(service, redis, tmp_path, command, words):
    env = environment(redis_url=redis.url, store_url=tmp_path.as_uri(), data_dir=tmp_path, backend="numpy", workers=0)
    run = framegauge(*command, env=env)
    assert run.returncode == 2
    assert words in run.stderr


def test_a_claim_whose_answer_is_lost_still_holds(tmp_path):
    with (
        Redis(tmp_path / "redis") as redis,
        losing_one_answer(redis.port, b'"state":"running"') as proxy,
        Service(tmp_path, workers=0, backend="numpy", redis_url=redis.url, lease_seconds=5) as service,
    ):
        service.add_worker(redis_url=redis.url.replace(f":{redis.port}/", f":{proxy.port}/"))
        job = service.wait(submit(service))
        assert (proxy.has_lost, job["state"], job["attempts"]) == (True, "finished", 1)

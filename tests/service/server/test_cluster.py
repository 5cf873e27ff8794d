"""An API and two workers that share only the system's redis-server and an S3 endpoint."""

import hashlib
from pathlib import Path

import httpx
import pytest

from tests.support.services import faulty_worker
from tests.support.services.jobs import hold, open_request, pair, submit, upload
from tests.support.services.servers import PASSWORD, Redis, s3, system_redis
from tests.support.services.service import Service


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp
    with Redis(folder("redis"), system_redis()) as redis, s3(folder("s3"), "bucket") as env:
        settings = {"redis_url": redis.url, "store_url": "s3://bucket/framegauge", "backend": "numpy"}
        with Service(folder("api"), workers=0, env=env, **settings) as service:
            service.redis, service.env, service.homes = redis, env, [folder("host"), folder("host")]
            service.workers = [service.add_worker(faulty_worker.COMMAND, data_dir=home) for home in service.homes]
            yield service


def bucket(cluster, query):
    return httpx.get(f"{cluster.env['AWS_ENDPOINT_URL']}/bucket?{query}", trust_env=False, timeout=120).text


def test_two_workers_that_share_no_folder_give_the_same_result(cluster, gate):
    ids = hold(cluster, gate), hold(cluster, gate)
    gate.touch()
    assert {cluster.wait(job_id)["worker"] for job_id in ids} == {worker.name for worker in cluster.workers}
    assert cluster.result(ids[0]) == cluster.result(ids[1])
    media = {hashlib.sha256(content).hexdigest() for _, content in pair()}
    assert [{path.name for path in (home / "cache").iterdir()} for home in cluster.homes] == [media, media]
    assert not cluster.data_dir.exists()


def test_a_wiped_redis_comes_back_from_the_bucket(cluster):
    job = cluster.wait(submit(cluster))
    cluster.until(lambda: not cluster.redis.client.exists("framegauge:unsaved"))
    cluster.redis.client.flushall()
    assert cluster.wait(job["id"]) == job
    assert cluster.wait(submit(cluster))["state"] == "finished"


def test_an_upload_of_several_parts_arrives_whole_and_a_broken_one_leaves_nothing(cluster):
    content = bytes(range(256)) * (36 << 10)
    assert cluster.http.get(f"/v1/media/{upload(cluster, 'nine.bin', content)}/content").content == content
    blobs = bucket(cluster, "prefix=framegauge/blobs").count("<Key>")
    with open_request(cluster, "POST /v1/media HTTP/1.1\r\nContent-Length: 99999999") as connection:
        connection.sendall(content)
        cluster.until(lambda: "<UploadId>" in bucket(cluster, "uploads"), "the upload began")
    cluster.until(lambda: "<UploadId>" not in bucket(cluster, "uploads"), "the upload was closed")
    cluster.until(lambda: bucket(cluster, "prefix=framegauge/blobs").count("<Key>") == blobs, "it was removed")


def test_no_secret_is_in_a_log_a_command_line_or_a_response(cluster):
    texts = [cluster.http.get(path).text for path in ("/v1/workers", "/v1/jobs", "/metrics")]
    for process in (cluster, *cluster.workers):
        texts += [process.log, process.stdout, Path(f"/proc/{process.pid}/cmdline").read_text()]
    assert not [text for text in texts if PASSWORD in text or cluster.env["AWS_SECRET_ACCESS_KEY"] in text]

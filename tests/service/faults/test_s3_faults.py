"""A real S3 server, behind a proxy that slows, cuts, loses answers and refuses."""

import hashlib
import os
import random
import time
import uuid
from functools import partial
from urllib.parse import parse_qs, urlsplit

import pytest

import framegauge
from framegauge_worker.blobs.s3 import Timeouts
from framegauge_worker.blobs.store import PART_BYTES, Blobs
from framegauge_worker.errors import ChangedError, UnavailableError
from tests.support.cli import framegauge as run
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services.jobs import upload
from tests.support.services.s3_proxy import FAULTS, once
from tests.support.services.servers import minio
from tests.support.services.service import Service, environment

IDLE_SECONDS = 1
CONTENT = random.Random(1).randbytes(PART_BYTES + 100_000)
OPTIONS = {"metrics": "psnr", "align": "none", "max_frames": 5}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with minio(tmp_path_factory.mktemp("minio"), "bucket") as proxy:
        yield proxy


@pytest.fixture
def proxy(server):
    yield server
    server.reset()


@pytest.fixture
def blobs(proxy, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in proxy.env.items():
        monkeypatch.setenv(name, value)
    return lambda idle=60: Blobs(f"s3://bucket/{uuid.uuid4().hex}", Timeouts(idle, min_upload_rate=1 << 18))


@pytest.fixture(scope="module")
def service(server, tmp_path_factory):
    settings = {"store_url": "s3://bucket/service", "backend": "numpy", "cache_bytes": 0}
    with Service(tmp_path_factory.mktemp("service"), env=server.env, **settings) as service:
        yield service


def blob_keys(proxy):
    listed = proxy.direct.list_objects_v2(Bucket="bucket", Prefix="service/blobs/")
    return {blob["Key"] for blob in listed.get("Contents", [])}


def test_a_transfer_may_take_longer_than_the_limit_on_silence(blobs, proxy):
    store = blobs(IDLE_SECONDS)
    proxy.reset(lambda request: len(proxy.hits) < 2 and _is_large(request) and "slow", slow_seconds=2.5 * IDLE_SECONDS)
    began = time.monotonic()
    store.write_stream("large", [CONTENT])
    assert b"".join(store.stream("large")) == CONTENT
    assert time.monotonic() - began > 5 * IDLE_SECONDS
    assert [request.method for request in proxy.requests if _is_large(request)] == ["PUT", "GET"]


def _is_large(request):
    return int(request.headers.get("Content-Length", 0)) >= PART_BYTES or (
        request.method == "GET" and "Range" not in request.headers
    )


@pytest.mark.parametrize("fault", ["cut the answer", "stall"])
def test_a_broken_download_resumes_where_it_stopped(blobs, proxy, fault):
    store = blobs(IDLE_SECONDS)
    store.write("large", CONTENT)
    proxy.reset(once(fault, "GET"))
    assert b"".join(store.stream("large")) == CONTENT
    assert 0 < int(proxy.requests[-1].headers["Range"].removeprefix("bytes=").partition("-")[0]) < len(CONTENT)


def test_a_download_that_breaks_again_and_again_goes_on_while_it_gains(blobs, proxy):
    store = blobs()
    store.write("small", CONTENT[:100_000])
    proxy.reset(lambda request: len(proxy.hits) < 8 and "cut the answer")
    assert b"".join(store.stream("small")) == CONTENT[:100_000]
    assert len(proxy.hits) == 8


def test_a_download_never_resumes_in_another_version(blobs, proxy):
    store = blobs()
    store.write("large", CONTENT)
    proxy.reset(once("cut the answer", "GET"))
    chunks = store.stream("large")
    store.write("large", CONTENT[::-1])
    with pytest.raises(ChangedError):
        b"".join(chunks)


@pytest.mark.parametrize("fault", ["409", "lose the answer", "500 once done", "stall at once"])
def test_a_conditional_write_knows_its_own_record_from_anothers(blobs, proxy, fault):
    store = blobs(IDLE_SECONDS if "stall" in fault else 60)
    for record, is_first in ((b"first", True), (b"second", False)):
        proxy.reset(once(fault, "PUT"))
        assert (store.create("record", record), len(proxy.hits)) == (is_first, 1)
    assert store.read("record") == b"first"


@pytest.mark.parametrize("fault", ["409", "503"])
def test_a_store_that_keeps_refusing_is_unavailable(blobs, proxy, fault):
    proxy.reset(lambda request: request.method == "PUT" and fault)
    with pytest.raises(UnavailableError):
        blobs().create("record", b"mine")


@pytest.mark.parametrize("fault", ["lose the answer", "cut the answer", "500 once done"])
@pytest.mark.parametrize("step", ["?uploads", "?uploadId"])
def test_an_upload_in_parts_outlives_a_lost_answer_at_its_start_or_end(blobs, proxy, fault, step):
    store = blobs()
    proxy.reset(once(fault, "POST", step))
    store.write_stream("large", [CONTENT[:PART_BYTES], CONTENT[PART_BYTES:]])
    assert (len(proxy.hits), store.read("large") == CONTENT) == (1, True)


def test_an_upload_whose_records_answer_is_lost_keeps_its_bytes(service, proxy):
    proxy.reset(once("lose the answer", "PUT", "/media/"))
    media_id = upload(service, "only.bin", b"the only copy")
    assert len(proxy.hits) == 1
    assert service.http.get(f"/v1/media/{media_id}/content").content == b"the only copy"


def test_uploading_again_mends_media_whose_bytes_are_gone(service, proxy, tmp_path):
    (file := tmp_path / "lost.bin").write_bytes(b"lost and found")
    before = blob_keys(proxy)
    with framegauge.Client(service.url) as client:
        media_id = client.upload(file)
        [key] = blob_keys(proxy) - before
        proxy.direct.delete_object(Bucket="bucket", Key=key)
        assert client.upload(file) == media_id
    assert service.http.get(f"/v1/media/{media_id}/content").content == b"lost and found"
    upload(service, "again.bin", b"lost and found")
    assert len(blob_keys(proxy) - before) == 1


@pytest.mark.parametrize("fault", FAULTS)
def test_under_each_fault_at_every_step_uploads_stay_whole_and_jobs_get_the_librarys_score(
    service, proxy, tmp_path, fault
):
    def step_of(request):
        url = urlsplit(request.path)
        folder, query = url.path.rpartition("/")[0], parse_qs(url.query, keep_blank_values=True)
        return request.method, folder, *sorted(query), "If-None-Match" in request.headers

    expected = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, backend="numpy", **OPTIONS).scores
    large, pvs = tmp_path / "large.bin", tmp_path / "pvs.mp4"
    large.write_bytes(CONTENT + fault.encode())
    pvs.write_bytes(CARPHONE_DISTORTED.read_bytes() + b"\0\0\0\x28free" + hashlib.sha256(fault.encode()).digest())

    def at_every_step(action):
        proxy.reset(lambda request: step_of(request) not in map(step_of, proxy.hits) and fault)
        value = action()
        assert proxy.hits
        return value

    with framegauge.Client(service.url) as client:
        large_id = at_every_step(lambda: client.upload(large))
        result = at_every_step(lambda: client.wait(client.submit(CARPHONE, pvs, **OPTIONS)["id"]))
        assert result.scores == expected
        pairs = [{"src": client.upload(CARPHONE), "pvs": client.upload(pvs)}]
        summary = at_every_step(lambda: client.wait_batch(client.submit_batch({"pairs": pairs, **OPTIONS})["id"]))
        assert summary["rows"][0]["scores"] == expected
        assert {job["attempts"] for job in client.jobs(media=pairs[0]["pvs"])} == {1}
        for media_id, file in ((large_id, large), (pairs[0]["pvs"], pvs)):
            at_every_step(partial(client.download, media_id, tmp_path / "back"))
            assert (tmp_path / "back").read_bytes() == file.read_bytes()


def test_a_missing_bucket_is_named(proxy, tmp_path):
    env = environment(proxy.env, store_url="s3://absent/store", data_dir=tmp_path)
    served = run("serve", "--port", "0", "--workers", "0", env=env, timeout=60)
    assert (served.returncode, "the S3 bucket does not exist" in served.stderr) == (2, True), served.stderr


def test_no_profile_is_read_as_the_manual_says(proxy, blobs, monkeypatch, tmp_path):
    (tmp_path / "config").write_text("[profile studio]\nregion = eu-west-3\n")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "studio")
    monkeypatch.delenv("AWS_REGION")
    blobs().write("key", b"bytes")
    assert "/us-east-1/s3/" in proxy.requests[-1].headers["Authorization"]

import hashlib

import pytest
from starlette.exceptions import HTTPException

from framegauge_service.jobs.submission import check_room
from tests.support.services.jobs import (
    QUICK,
    assert_problem,
    open_request,
    pair,
    peak_bytes,
    status_on,
    stored,
    submit,
    upload,
)
from tests.support.services.service import Service

MIB = 1 << 20
FORM = "Content-Type: multipart/form-data; boundary=b"
PART = b'--b\r\nContent-Disposition: form-data; name="src"; filename="a.mp4"\r\n\r\n'


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("uploads"), workers=0, max_upload_bytes="300MiB") as service:
        yield service


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"max_upload_bytes": "1MiB", "max_queued_jobs": 2, "max_batch_jobs": 5, "upload_idle_seconds": 3}
    with Service(tmp_path_factory.mktemp("strict"), workers=0, **limits) as service:
        yield service


def test_media_is_known_by_its_sha256_and_stored_once(service):
    content, before = b"the same bytes", stored(service, "blobs")
    media_id = upload(service, "first.mp4", content)
    assert media_id == hashlib.sha256(content).hexdigest()
    again = service.http.post("/v1/media", files={"file": ("second.mp4", content)})
    assert service.http.get(again.headers["location"]).json() == again.json()
    assert (again.json()["id"], again.json()["name"], again.json()["size"]) == (media_id, "second.mp4", len(content))
    assert len(stored(service, "blobs")) == len(before) + 1
    assert service.http.get(f"/v1/media/{media_id}/content").content == content
    assert service.http.delete(f"/v1/media/{media_id}").status_code == 204
    assert_problem(service.http.get(f"/v1/media/{media_id}"), 404, "no media")
    assert stored(service, "blobs") == before


def test_media_is_listed_by_pages(service):
    ids = {upload(service, "a.mp4", bytes([n])) for n in range(3)}
    listed, query = [], {"limit": 2}
    while query.get("cursor", "") is not None:
        page = service.http.get("/v1/media", params=query).json()
        listed += [media["id"] for media in page["media"]]
        query["cursor"] = page["next"]
    assert listed == sorted(set(listed))
    assert ids <= set(listed)


def test_media_that_an_unfinished_job_needs_cannot_be_deleted(service):
    job = service.job(submit(service))
    assert_problem(service.http.delete(f"/v1/media/{job['pvs']['id']}"), 409, f"job {job['id']} needs this media")
    service.http.post(f"/v1/jobs/{job['id']}/cancel")
    with service.inside().storage.media.protected([job["pvs"]["id"]]):
        assert_problem(service.http.delete(f"/v1/media/{job['pvs']['id']}"), 409, "is being submitted")
    assert service.http.delete(f"/v1/media/{job['pvs']['id']}").status_code == 204
    assert_problem(service.http.post(f"/v1/jobs/{job['id']}/retry"), 409, "upload it again")


@pytest.mark.parametrize("as_form", [False, True])
def test_a_large_upload_leaves_memory_flat(service, as_form):
    def send(mebibytes):
        chunks = [bytes(MIB)] * mebibytes
        headers = dict([FORM.split(": ")]) if as_form else {}
        body = iter([PART, *chunks, b"\r\n--b--\r\n"] if as_form else chunks)
        media = service.http.post("/v1/media", content=body, headers=headers).json()
        assert media["size"] == mebibytes * MIB
        service.http.delete(f"/v1/media/{media['id']}")
        return peak_bytes(service.pid)

    small = send(40)
    assert send(280) - small < 60 * MIB


@pytest.mark.parametrize(("path", "start"), [("/v1/media", b""), ("/v1/jobs", PART)])
def test_an_upload_that_breaks_off_leaves_nothing(service, path, start):
    before = stored(service, "blobs"), stored(service, "jobs")
    head = f"POST {path} HTTP/1.1\r\nContent-Length: {99 * MIB}" + (f"\r\n{FORM}" if start else "")
    with open_request(service, head) as connection:
        connection.sendall(start + bytes(20 * MIB))
        service.until(lambda: stored(service, "blobs") != before[0], "the upload was being written")
    service.until(lambda: (stored(service, "blobs"), stored(service, "jobs")) == before, "it was removed")
    assert "Traceback" not in service.log


def test_a_form_that_is_cut_short_or_malformed_is_not_taken_for_a_file(service):
    before, headers = stored(service, "blobs"), dict([FORM.split(": ")])
    assert_problem(service.http.post("/v1/media", content=PART + b"half", headers=headers), 400, "closing boundary")
    assert_problem(
        service.http.post("/v1/media", content=b"--b\r\n(no header)\r\n\r\n", headers=headers), 400, "well-formed"
    )
    assert_problem(service.http.post("/v1/media", files=[("file", pair()[1])] * 2), 422, "one file")
    assert stored(service, "blobs") == before


@pytest.mark.parametrize("head", ["POST /v1/media HTTP/1.1", f"POST /v1/jobs HTTP/1.1\r\n{FORM}"])
def test_a_declared_size_past_the_limit_is_refused_before_any_of_the_body(strict, head):
    with open_request(strict, f"{head}\r\nContent-Length: {4 << 30}") as connection:
        assert status_on(connection) == 413


def test_an_undeclared_size_is_held_to_the_same_limit(strict):
    upload(strict, "fits.mp4", iter([bytes(MIB)]))
    before = stored(strict, "blobs")
    assert_problem(strict.http.post("/v1/media", content=iter([bytes(MIB), b"1"])), 413, f"limit of {MIB} bytes")
    assert_problem(strict.post(("a.mp4", b"small"), ("b.mp4", bytes(MIB + 1))), 413, "b.mp4 is past the limit")
    assert stored(strict, "blobs") == before


def test_a_sender_that_falls_silent_is_let_go(strict):
    with open_request(strict, "POST /v1/media HTTP/1.1\r\nContent-Length: 10") as connection:
        assert status_on(connection) == 408


def test_a_full_queue_refuses_new_jobs_but_still_answers_repeats(strict):
    first = strict.post(*pair(), {"Idempotency-Key": "k"}, **QUICK).json()["id"]
    submit(strict)
    refused = strict.post(*pair(), **QUICK)
    assert_problem(refused, 429, "its limit is 2")
    assert int(refused.headers["retry-after"]) > 0
    assert strict.post(*pair(), {"Idempotency-Key": "k"}, **QUICK).json()["id"] == first
    strict.http.post(f"/v1/jobs/{first}/cancel")
    submit(strict)


def test_a_batch_past_its_limit_is_refused_whole(strict):
    inside = strict.inside(max_queued_jobs=100)
    check_room(inside, 5)
    with pytest.raises(HTTPException, match="413: a batch of 6 jobs is past the limit of 5"):
        check_room(inside, 6)

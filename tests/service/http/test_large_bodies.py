"""No body costs the API much more memory than its bytes."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.services.jobs import assert_problem, peak_bytes, upload
from tests.support.services.service import Service

ID = "0" * 64
ROWS = 10_000


def repeated(item, times):
    return "[" + ",".join([item] * times) + "]"


def members(count):
    return json.dumps({f"k{number}": 0 for number in range(count)})


def labels(count, length):
    return {f"k{number}": "x" * length for number in range(count)}


def sweep(encoders):
    return {"sources": [{"src": "MEDIA"}], "encoders": encoders}


MANY = ",".join(map(str, range(1, 11)))
BODIES = {
    "empty rows": ("batches", lambda: f'{{"pairs":{repeated("{}", 400_000)}}}', 413, "limit of 10000"),
    "3 MB of them": ("batches", lambda: f'{{"pairs":{repeated("{}", 1_000_000)}}}', 413, "limit of 10000"),
    "empty sources": ("batches", lambda: f'{{"sweep":{{"sources":{repeated("{}", 400_000)}}}}}', 413, "limit of"),
    "short lists": ("batches", lambda: f'{{"pairs":{repeated(repeated("0", 1000), ROWS)}}}', 413, "more values"),
    "small objects": (
        "batches",
        lambda: f'{{"model":{{"a":{repeated(repeated("{}", 55), ROWS)}}}}}',
        413,
        "more values",
    ),
    "unknown fields": ("batches", lambda: members(1_000_000), 413, "limit of 5000"),
    "unknown fields in rows": ("batches", lambda: f'{{"pairs":{repeated(members(75), ROWS)}}}', 422, "pairs"),
    "nesting": ("batches", lambda: "[" * 5_000_000, 422, "nested"),
    "a long string": ("batches", lambda: '{"name":"' + '\\"' * 5_000_000 + '"}', 422, "a value of more than"),
    "lists after a NaN": ("batches", lambda: f'{{"fps":NaN,"model":{repeated("[]", 6_000_000)}}}', 422, "Invalid JSON"),
    "half a surrogate pair": ("jobs", lambda: '{"src_name":"\\udc80"}', 422, "Invalid JSON"),
    "an open string": ("batches", lambda: '"' + '\\"' * 5_000_000, 422, "body"),
    "labels for every row": (
        "batches",
        lambda: json.dumps({"labels": labels(32, 1024), "pairs": [{"src": "MEDIA", "pvs": "MEDIA"}] * ROWS}),
        413,
        "labels",
    ),
    "settings that multiply": (
        "batches",
        lambda: json.dumps({"sweep": sweep([f"libx264:crf=20:g={MANY}:bf={MANY}:refs={MANY}:threads={MANY}"] * 32)}),
        422,
        "",
    ),
    "a job's metrics": ("jobs", lambda: f'{{"metrics":{repeated("0", 500_000)}}}', 413, "limit of 5000"),
    "a job's nested model": ("jobs", lambda: '{"model":' + '{"a":' * 150 + "0" + "}" * 151, 422, "nested"),
}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), workers=0) as service:
        service.media_id = upload(service, "a.mp4", b"bytes")
        yield service


def post(api, route, text):
    content = text.replace("MEDIA", api.media_id)
    return api.http.post(f"/v1/{route}", content=content, headers={"Content-Type": "application/json"})


@pytest.mark.parametrize("name", BODIES)
def test_a_costly_body_is_refused_with_the_api_under_300_mb(api, name):
    route, body, status, words = BODIES[name]
    assert_problem(post(api, route, body()), status, words)
    assert peak_bytes(api.pid) < 300e6


def test_many_large_bodies_at_once_do_not_add_up(api):
    body = f'{{"pairs":{repeated("{}", 6_000_000)}}}'.encode()
    with ThreadPoolExecutor(12) as clients:
        answers = clients.map(
            lambda _: api.http.post("/v1/batches", content=body, headers={"Content-Type": "application/json"}),
            range(12),
        )
        assert [answer.status_code for answer in answers] == [413] * 12
    assert peak_bytes(api.pid) < 300e6


def test_the_largest_sound_batch_gets_past_those_checks(api):
    names = {
        "src_name": 'a"],[{.y4m',
        "pvs_name": "b.mp4",
        "clip": "c",
        "size": "2x2",
        "pix_fmt": "yuv420p",
        "fps": "25",
    }
    row = {"src": ID, "pvs": ID, "labels": labels(32, 40), "bitrate_kbps": 1, "metrics": ["psnr", "ssim"], **names}
    assert_problem(post(api, "batches", json.dumps({"pairs": [row] * ROWS})), 422, "upload it first")
    assert peak_bytes(api.pid) < 300e6

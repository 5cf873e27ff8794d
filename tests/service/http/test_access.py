import socket

import httpx
import pytest

from tests.support.cli import framegauge
from tests.support.services.jobs import assert_problem, open_request, status_on, stored
from tests.support.services.service import Service, environment

KEY, NEXT_KEY = "first-key-4711", "second-key-0815"


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("keyed"), workers=0, api_key=f"{KEY}, {NEXT_KEY}") as service:
        del service.http.headers["Authorization"]
        yield service


@pytest.fixture(scope="module")
def keyless(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("keyless"), workers=0) as service:
        yield service


def test_every_route_but_the_probes_needs_the_key(keyed):
    paths = keyed.http.get("/openapi.json").json()["paths"]
    assert len(paths) > 10
    for path, operations in paths.items():
        for method in operations:
            response = keyed.http.request(method, path)
            if path in ("/healthz", "/readyz"):
                assert response.status_code == 200
            else:
                assert_problem(response, 401, "needs an API key")
                assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize("key", [KEY[:-1], f"{KEY}1", KEY.upper(), f"{KEY}, {NEXT_KEY}", "é"])
def test_a_wrong_key_is_refused(keyed, key):
    assert_problem(keyed.http.get("/v1/jobs", headers={b"X-API-Key": key.encode()}), 401, "not valid")


def test_either_key_works_in_either_header_from_any_host_and_is_never_logged(keyed):
    for headers in ({"Authorization": f"bearer {KEY}"}, {"X-API-Key": NEXT_KEY, "Host": "video.example"}):
        assert keyed.http.get("/v1/jobs", headers=headers).status_code == 200
    assert KEY not in keyed.log + keyed.stdout


def test_the_key_is_checked_before_any_of_the_body(keyed):
    with open_request(keyed, "POST /v1/media HTTP/1.1\r\nContent-Length: 999999\r\nExpect: 100-continue") as connection:
        assert status_on(connection) == 401


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example"},
        {"Host": "127.0.0.1.rebound.example:80"},
        {"Origin": "https://page.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_without_a_key_a_web_page_cannot_drive_the_service(keyless, headers):
    assert_problem(keyless.http.post("/v1/media", content=b"x", headers=headers), 403, "without an API key")
    assert_problem(keyless.http.get("/v1/jobs", headers=headers), 403, "without an API key")
    assert stored(keyless, "blobs") == []


@pytest.mark.parametrize("host", ["localhost:8123", "127.0.0.1", "[::1]:8123"])
def test_without_a_key_the_services_own_pages_can(keyless, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert keyless.http.get("/v1/jobs", headers=headers).status_code == 200


def test_a_link_from_another_site_opens_the_reference_but_not_in_a_frame(keyless):
    response = keyless.http.get("/docs", headers={"Sec-Fetch-Site": "cross-site"})
    assert (response.status_code, response.headers["x-frame-options"]) == (200, "DENY")


def test_the_data_folder_and_the_embedded_redis_are_private(keyless):
    assert keyless.data_dir.stat().st_mode & 0o077 == 0
    assert keyless.inside().ledger.redis.config_get("port") == {"port": "0"}


@pytest.mark.parametrize(
    ("flags", "settings", "words"),
    [
        (["--host", "0.0.0.0"], {}, "set FRAMEGAUGE_API_KEY to listen on 0.0.0.0"),
        (["--host", "0.0.0.0"], {"api_key": " , "}, "holds no key"),
        (["--workers", "-1"], {}, "--workers: "),
        ([], {"redis_url": "http://:hunter2@nowhere"}, "FRAMEGAUGE_REDIS_URL is not a redis://"),
    ],
)
def test_serve_refuses_unsafe_or_bad_settings_in_one_line(tmp_path, flags, settings, words):
    run = framegauge("serve", "--port", 0, "--data-dir", tmp_path, *flags, env=environment(**settings))
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert words in run.stderr
    assert "hunter2" not in run.stderr


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = framegauge("serve", "--port", port, "--data-dir", tmp_path, env=environment())
    assert (run.returncode, run.stderr) == (
        2,
        f"framegauge: error: port {port} is in use; choose another with --port\n",
    )


def test_a_second_service_on_a_folder_in_use_is_refused_and_the_first_goes_on(keyless):
    run = framegauge("serve", "--port", 0, "--data-dir", keyless.data_dir, env=environment())
    assert run.returncode == 2
    assert "is in use by another framegauge service" in run.stderr
    assert httpx.get(f"{keyless.url}/readyz", trust_env=False).status_code == 200

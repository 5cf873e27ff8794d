"""The routes behind the dashboard, with no browser."""

import io

import httpx
import numpy as np
import pytest
from PIL import Image

from framegauge_service.jobs import frame_runs
from tests.dashboard.pair import SHOWN
from tests.support.clips import read_planes, write_video
from tests.support.services.jobs import assert_problem, stored, upload


def decoded(service, job, frame):
    """The last answer to asking for a frame."""

    def ask():
        response = service.http.post(f"/v1/jobs/{job}/frames/{frame}")
        return response if response.is_error or response.json()["state"] == "finished" else None

    return service.until(ask, "the frame was decoded")


def picture(service, job, frame, name):
    response = service.http.get(f"/v1/jobs/{job}/frames/{frame}/{name}")
    assert response.headers["content-type"] == "image/png"
    return Image.open(io.BytesIO(response.content))


def test_the_pictures_are_the_paired_frames_and_need_the_key(service, job, clips):
    assert decoded(service, job, 24).json() == {"frame": 24, "src_frame": SHOWN[24], "state": "finished"}
    for name, path, index in (("src", clips[0], SHOWN[24]), ("pvs", clips[1], 24)):
        shown = np.asarray(picture(service, job, 24, name).convert("L"), float)
        errors = [np.abs(shown - (luma - 16.0) * 255 / 219).mean() for luma, _, _ in read_planes(path)]
        assert errors[index] == pytest.approx(min(errors), abs=0.02)
        assert errors[index] < 1
    assert httpx.get(f"{service.url}/v1/jobs/{job}/frames/24/src", trust_env=False).status_code == 401


def test_decoding_is_in_no_list_or_count_and_goes_with_its_job(service, job):
    def seen():
        return service.http.get("/v1/jobs").json(), service.http.get("/v1/workers").json()["jobs"]

    before, blobs = seen(), {prefix: set(stored(service, prefix)) for prefix in ("frames", "jobs")}
    decoded(service, job, 3)
    service.until(lambda: seen() == before, "the lists were as before")
    assert len(set(stored(service, "frames")) - blobs["frames"]) == 3 * frame_runs.LONGEST_RUN
    service.http.delete(f"/v1/jobs/{job}")
    assert set(stored(service, "frames")) == blobs["frames"]
    assert set(stored(service, "jobs")) < blobs["jobs"]


def test_only_the_newest_runs_are_kept(service, job, monkeypatch):
    decoded(service, job, 0)
    monkeypatch.setattr(frame_runs, "KEPT_RUNS", 1)
    inside = service.inside()
    frame_runs.ask_for(inside, inside.ledger.get(job), 36)
    assert_problem(service.http.get(f"/v1/jobs/{job}/frames/0/pvs"), 404, "a POST to the frame decodes it")
    assert decoded(service, job, 0).status_code == 200


def test_frames_that_cannot_be_had_say_why(service, job, clips, tmp_path):
    assert_problem(decoded(service, job, len(SHOWN)), 404, f"frames 0 to {len(SHOWN) - 1}")
    failed = service.wait(service.submit(clips[0], ("text.mp4", b"no video"))["id"])["id"]
    assert_problem(decoded(service, failed, 0), 409, "has finished")
    own = write_video(tmp_path / "own.mkv", read_planes(clips[1], 2))
    orphan = service.wait(service.submit(own, own, metrics="psnr")["id"])
    service.http.delete(f"/v1/media/{orphan['pvs']['id']}")
    assert_problem(decoded(service, orphan["id"], 0), 409, "own.mkv is no longer in the store")
    upload(service, own.name, own.read_bytes())
    assert decoded(service, orphan["id"], 0).status_code == 200


def test_decoding_keeps_to_the_limits_of_a_job_and_a_failure_is_tried_again(service, job):
    strict = service.inside(max_side=100)
    frame_runs.ask_for(strict, strict.ledger.get(job), 0)
    assert_problem(decoded(service, job, 0), 409, "could not be decoded")
    assert decoded(service, job, 0).status_code == 200


def test_the_page_needs_no_key_and_allows_no_inline_or_foreign_script(service):
    with httpx.Client(base_url=service.url, trust_env=False) as keyless:
        policy = keyless.get("/").headers["content-security-policy"].split("; ")
        assert {"default-src 'none'", "script-src 'self'", "connect-src 'self'"} < set(policy)
        assert keyless.get("/static/dashboard/main.js").headers["content-type"].startswith("text/javascript")
        assert keyless.get("/static/web/%2e%2e/page.py").status_code == 404

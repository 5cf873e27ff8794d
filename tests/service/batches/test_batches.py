import csv
import io
import json

import pytest
from redis import Redis

from framegauge.client import Client
from framegauge_worker.queue.connection import socket_path
from tests.support.cli import framegauge
from tests.support.clips import CARPHONE, carphone, write_video
from tests.support.services.service import Service, environment, until

QUICK = {"metrics": "psnr", "align": "none", "max_frames": 4}
SWEEP = ["-e", "libx264:crf=20,26,32,38:preset=veryfast", "-e", "libsvtav1:crf=35,45,55,63:preset=11"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), backend="numpy", max_batch_jobs=20) as running:
        yield running


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    write_video(folder / "src.mkv", carphone(4))
    for crf in (20, 40):
        write_video(folder / f"{crf}.mp4", carphone(4), crf=crf)
    (folder / "broken.mp4").write_text("not a video")
    return folder


def pairs(service, clips, *names):
    with Client(service.url) as client:
        return [{"src": client.upload(clips / "src.mkv"), "pvs": client.upload(clips / name)} for name in names]


def submit(service, **request):
    response = service.http.post("/v1/batches", json=QUICK | request)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def ended(service, url):
    def look():
        batch = service.http.get(url).json()
        return batch.get("state") in ("finished", "failed", "canceled") and batch

    return service.until(look, "the batch ended")


def run(folder, *arguments):
    done = framegauge(*arguments, "--format", "json", env=environment({"XDG_CACHE_HOME": str(folder)}, backend="numpy"))
    assert done.stdout, done.stderr
    return done.returncode, json.loads(done.stdout)


def without_what_varies(summary):
    return summary | {"rows": [row | {"job": None, "encode_seconds": None} for row in summary["rows"]]}


def test_a_sweep_gives_the_same_bd_rate_here_and_through_the_service(service, tmp_path):
    sweep = ["sweep", CARPHONE, *SWEEP, "--max-frames", 10]
    _, here = run(tmp_path, *sweep, "--keep", tmp_path / "here", "--threads", 1)
    code, there = run(tmp_path, *sweep, "--keep", tmp_path / "there", "--server", service.url)
    assert code == 0
    assert all(there["bd"][metric]["libsvtav1"]["bd_rate_percent"] < 0 for metric in ("vmaf", "psnr"))
    assert without_what_varies(there) == without_what_varies(here)
    for row in there["rows"]:
        assert (tmp_path / "there" / row["pvs"]).read_bytes() == (tmp_path / "here" / row["pvs"]).read_bytes()
        assert service.result(row["job"])["metrics"]["psnr"]["score"] == row["scores"]["psnr"]


def test_a_manifest_gives_the_same_table_here_and_there_and_outlives_bad_pairs(service, clips, tmp_path):
    rows = [f"src.mkv,{name},x264,{name[:2]}" for name in ("gone.mp4", "20.mp4", "broken.mp4", "40.mp4")]
    (clips / "pairs.csv").write_text("\n".join(["src,pvs,encoder,hrc", *rows]))
    batch = ["batch", clips / "pairs.csv", "-m", "psnr", "--align", "none", "--results", tmp_path / "results"]
    code, there = run(tmp_path, *batch, "--server", service.url)
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["0002-20.mp4.json", "0004-40.mp4.json"]
    assert (code, [row["state"] for row in there["rows"]]) == (2, ["failed", "finished"] * 2)
    assert without_what_varies(there) == run(tmp_path, *batch)[1]


def test_a_batch_is_listed_polled_and_read_as_csv(service, clips):
    labelled = [pair | {"labels": {"hrc": "=cmd"}} for pair in pairs(service, clips, "20.mp4", "broken.mp4")]
    older, url = submit(service, pairs=labelled[1:]), submit(service, pairs=labelled, name="nightly")
    batch = ended(service, url)
    assert (batch["state"], batch["progress"], batch["name"]) == ("finished", 1, "nightly")
    assert batch["jobs"] == {"queued": 0, "running": 0, "finished": 1, "failed": 1, "canceled": 0}
    assert ended(service, older)["state"] == "failed"
    tag = service.http.get(url).headers["ETag"]
    assert service.http.get(url, headers={"If-None-Match": tag}).status_code == 304
    first = service.http.get("/v1/batches", params={"limit": 1}).json()
    second = service.http.get("/v1/batches", params={"limit": 1, "cursor": first["next"]}).json()
    assert [page["batches"][0]["id"] for page in (first, second)] == [url[-32:], older[-32:]]
    good, bad = csv.DictReader(io.StringIO(service.http.get(f"{url}/summary?format=csv").text))
    assert (float(good["psnr"]), good["hrc"]) == (service.job(good["job"])["scores"]["psnr"], "'=cmd")
    assert "is not a video" in bad["error"]


def test_a_repeated_key_gives_the_same_batch(service, clips):
    request, key = QUICK | {"pairs": pairs(service, clips, "20.mp4")}, {"Idempotency-Key": "nightly-1"}
    first, again = (service.http.post("/v1/batches", json=request, headers=key).json()["id"] for _ in range(2))
    assert first == again
    assert len(service.http.get("/v1/jobs", params={"batch": first}).json()["jobs"]) == 1
    assert service.http.post("/v1/batches", json=request | {"max_frames": 2}, headers=key).status_code == 422


def test_a_point_is_encoded_once_and_its_encode_goes_with_the_last_sweep_that_has_it(service, clips):
    src = pairs(service, clips, "20.mp4")[0]["src"]
    urls, jobs = [], []
    for spec in ("mpeg4:q=5", "mpeg4:q=5", "mpeg4:q=6"):
        urls.append(submit(service, sweep={"sources": [{"src": src}], "encoders": [spec]}))
        jobs += service.http.get("/v1/jobs", params={"batch": ended(service, urls[-1])["id"]}).json()["jobs"]
    assert [job["reused"] for job in jobs] == [False, True, False]
    encode = f"/v1/media/{jobs[0]['pvs']['id']}"
    for url, encode_status in zip(urls, (200, 404), strict=False):
        assert service.http.delete(url).status_code == 204
        assert (service.http.get(url).status_code, service.http.get(encode).status_code) == (404, encode_status)
    assert service.http.get(f"/v1/jobs/{jobs[0]['id']}").status_code == 404
    assert service.http.get(f"/v1/media/{src}").status_code == 200


def test_a_batch_that_cannot_run_is_refused_whole(service, clips):
    [pair] = pairs(service, clips, "20.mp4")

    def sweep(spec, **more):
        return {"sweep": {"sources": [{"src": pair["src"]}], "encoders": [spec], **more}}

    newest = service.http.get("/v1/jobs", params={"limit": 1}).json()["jobs"]
    for request, status, cause in [
        ({}, 422, "either pairs or a sweep"),
        ({"pairs": [pair] * 21}, 413, "21 jobs is past the limit of 20"),
        (sweep("libx264", sizes=[str(lines) for lines in range(100, 106)]), 413, "24 jobs"),
        ({"pairs": [pair, pair | {"pvs": "0" * 64}]}, 422, "upload it first"),
        ({"pairs": [pair, pair | {"metrics": ["nonsense"]}]}, 422, "unknown metric"),
        (sweep("libx264:crf=22:stats=log"), 422, "not on the service's list"),
        (sweep("libx265:x265-params=csv=log"), 422, "not on the service's list"),
        (sweep("libx264") | {"anchor": "libx265"}, 422, "not among the encoders"),
    ]:
        response = service.http.post("/v1/batches", json=request)
        assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json")
        assert cause in response.json()["detail"]
    assert [job["id"] for job in service.http.get("/v1/jobs", params={"limit": 1}).json()["jobs"]] == [
        j["id"] for j in newest
    ]


def test_a_batch_outlasts_cancel_retention_and_a_wipe_of_redis_and_then_expires_whole(clips, tmp_path):
    with Service(tmp_path, workers=0, backend="numpy") as first:
        both = pairs(first, clips, "20.mp4", "40.mp4")
        url = submit(first, pairs=both)
        assert first.http.post(f"{url}/cancel").json()["jobs"]["canceled"] == 2
        assert first.http.post(f"{url}/retry").json()["state"] == "queued"
        early, late = (row["job"] for row in first.http.get(f"{url}/summary").json()["rows"])
        first.http.post(f"/v1/jobs/{early}/cancel")
        spare = first.http.post("/v1/media", content=b"named by no job", params={"name": "spare"}).json()["id"]
    with Service(tmp_path, workers=0, backend="numpy", retention_days=1 / 86400, cleanup_seconds=0.2) as second:
        until(lambda: second.http.get(f"/v1/media/{spare}").status_code == 404, "retention ran")
        Redis(unix_socket_path=str(socket_path(second.data_dir))).flushall()
        until(lambda: second.http.get(url).status_code == 200, "the index came back")
        assert [row["state"] for row in second.http.get(f"{url}/summary").json()["rows"]] == ["canceled", "queued"]
        assert all(second.http.get(f"/v1/media/{id}").status_code == 200 for pair in both for id in pair.values())
        second.http.post(f"/v1/jobs/{late}/cancel")
        until(lambda: second.http.get(url).status_code == 404, "the batch expired")
        assert second.http.get("/v1/jobs").json()["jobs"] == []

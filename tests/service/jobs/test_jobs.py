import csv
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from prometheus_client.parser import text_string_to_metric_families

from framegauge.registry import DEFAULT_METRICS, metric_names
from tests.support.clips import carphone, write_video
from tests.support.ffmpeg import ffmpeg
from tests.support.services.jobs import QUICK, assert_problem, children, hold, pair, stored, submit, upload


def test_media_is_uploaded_once_and_named_by_id(service):
    src, pvs = (upload(service, *file) for file in pair())
    response = service.http.post("/v1/jobs", json=QUICK | {"src": src, "pvs": pvs, "pvs_name": "mine.mp4"})
    result = service.result(response.json()["id"])
    assert (result["src"]["name"], result["pvs"]["name"]) == ("carphone_pristine.mp4", "mine.mp4")
    mixed = service.http.post("/v1/jobs", files={"pvs": pair()[1]}, data=QUICK | {"src": src})
    assert service.result(mixed.json()["id"])["metrics"] == result["metrics"]


def test_raw_video_takes_its_size_format_and_rate_from_the_form(service):
    raw = b"".join(plane.tobytes() for frame in carphone(3) for plane in frame)
    job = service.submit(("a.yuv", raw), ("b.YUV", raw), **QUICK, size="176x144", pix_fmt="yuv420p", fps="50/2")
    result = service.result(job["id"])
    assert (result["identical"], result["pvs"]["frames"], result["pvs"]["fps"]) == (True, 3, 25)


def test_the_same_bytes_are_measured_again_under_another_stream_or_plane_order(service, tmp_path):
    src = write_video(tmp_path / "src.y4m", carphone(3))
    two = ffmpeg(src, "-filter_complex split[a][b];[b]gblur[c] -map [a] -map [c] -c:v ffv1", tmp_path / "two.mkv")
    file, raw = (two.name, two.read_bytes()), b"".join(plane.tobytes() for frame in carphone(3) for plane in frame)

    def is_identical(pvs, **streams):
        return service.result(service.submit(file, pvs, **QUICK, **streams)["id"])["identical"]

    assert [is_identical(file, src_stream="1", pvs_stream=number) for number in "01"] == [False, True]
    assert [is_identical((name, raw), src_stream="0") for name in ("a.i420", "a.yv12")] == [True, False]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"metrics": "nope"}, "unknown metric 'nope'"),
        ({"metrics": "psnr:a=1"}, "unknown option 'a'"),
        ({"align": "sideways"}, "unknown alignment"),
        ({"size": "big"}, "WIDTHxHEIGHT"),
        ({"max_frames": "0"}, "max_frames"),
        ({"priority": "urgent"}, "priority"),
        ({"labels": [1]}, "labels"),
        ({"metric": "psnr"}, "unknown field 'metric'"),
    ],
)
def test_a_bad_option_is_refused_at_once_and_leaves_no_file(service, fields, words):
    before = stored(service, "blobs"), stored(service, "jobs")
    assert_problem(service.post(("a.mp4", b"first"), ("b.mp4", b"second"), **fields), 422, words)
    assert (stored(service, "blobs"), stored(service, "jobs")) == before


def test_a_request_without_its_files_says_what_is_missing(service):
    post = service.http.post
    assert_problem(post("/v1/jobs", files={"src": pair()[0]}), 422, "pvs: a file")
    assert_problem(service.post(pair()[0], ("b.mp4", b"")), 422, "b.mp4: is empty")
    assert_problem(post("/v1/jobs", files=[("pvs", pair()[1])] * 2), 422, "pvs: is given twice")
    assert_problem(post("/v1/jobs", json={"src": "0" * 64, "pvs": "0" * 64}), 422, "src: there is no media")
    assert_problem(post("/v1/jobs", json={"src": "/etc/hostname", "pvs": "0" * 64}), 422, "src: ")
    assert_problem(post("/v1/jobs", content="{", headers={"content-type": "application/json"}), 422, "Invalid JSON")
    assert_problem(post("/v1/jobs", content="src"), 415, "multipart/form-data")
    assert_problem(service.http.get("/v1/jobs/unknown"), 404, "there is no job")
    assert_problem(service.http.get("/v1/nothing"), 404, "Not Found")


def test_a_file_that_is_not_video_fails_its_job_without_a_second_attempt(service):
    job = service.wait(service.submit(pair()[0], ("notes.mp4", b"not a video"), **QUICK)["id"])
    assert (job["state"], job["error_code"], job["attempts"]) == ("failed", "bad_input", 1)
    assert job["error"].startswith("notes.mp4: is not a video")
    assert_problem(service.http.get(f"/v1/jobs/{job['id']}/result"), 409, "notes.mp4: is not a video")


def test_an_upload_cannot_make_a_worker_read_another_file(service, tmp_path):
    (tmp_path / "private.mp4").write_bytes(pair()[0][1])
    neighbour = service.inside().storage.media.get(upload(service, *pair()[0])).blob
    for name, text in {
        "list.ffconcat": f"ffconcat version 1.0\nfile {neighbour}\n",
        "list.m3u8": f"#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXTINF:4,\n{tmp_path}/private.mp4\n#EXT-X-ENDLIST\n",
    }.items():
        job = service.wait(service.submit(pair()[0], (name, text.encode()), **QUICK)["id"])
        assert job["error"] == f"{name}: is a playlist or a concat script, not a video"


def test_a_name_is_never_a_path_or_a_formula(service, tmp_path):
    names = f"{tmp_path}/../escape é.mp4", "..\\..\\=1+1.mp4"
    job = service.submit(*((name, file[1]) for name, file in zip(names, pair(), strict=True)), **QUICK)
    result = service.result(job["id"])
    assert (result["src"]["name"], result["pvs"]["name"]) == ("escape é.mp4", "=1+1.mp4")
    assert not [*tmp_path.parent.rglob("escape*"), *service.folder.rglob("*.mp4")]
    response = service.http.get(f"/v1/jobs/{job['id']}/result", params={"format": "csv"})
    rows = list(csv.DictReader(io.StringIO(response.text)))
    assert {row["pvs"] for row in rows} == {"'=1+1.mp4"}
    assert [float(row["psnr.y"]) for row in rows] == result["metrics"]["psnr"]["traces"]["y"]
    assert service.http.get(f"/v1/jobs/{job['id']}/result", headers={"accept": "text/csv"}).text == response.text


def test_repeats_of_an_idempotency_key_give_one_job_even_at_once(service):
    def post(_, **fields):
        return service.post(*pair(), {"Idempotency-Key": "once"}, **(QUICK | fields), labels={"test": "once"})

    with ThreadPoolExecutor(4) as threads:
        [job_id] = {response.json()["id"] for response in threads.map(post, range(4))}
    assert service.wait(job_id)["attempts"] == 1
    assert post(0).json()["state"] == "finished"
    assert len(service.http.get("/v1/jobs", params={"label": "test=once"}).json()["jobs"]) == 1
    assert_problem(post(0, max_frames=6), 422, "used for a different request")


def test_the_same_media_and_options_reuse_the_result_under_the_new_names(service):
    options = QUICK | {"max_frames": 7, "reuse": True}
    first = service.submit(*pair(), **options)
    result = service.result(first["id"])
    again = service.submit(pair()[0], ("other.mp4", pair()[1][1]), **(options | {"metrics": " PSNR "}))
    assert (again["state"], again["reused"], again["attempts"]) == ("finished", True, 0)
    service.http.delete(f"/v1/jobs/{first['id']}")
    assert service.result(again["id"]) == result | {"pvs": result["pvs"] | {"name": "other.mp4"}}
    for other in (service.submit(*pair(), **(options | {"max_frames": 8})), service.submit(*pair()[::-1], **options)):
        assert not service.wait(other["id"])["reused"]


def test_polling_with_the_etag_answers_304_until_the_job_changes(service, gate):
    job_id = hold(service, gate)
    for path in (f"/v1/jobs/{job_id}", "/v1/jobs"):
        known = {"If-None-Match": service.http.get(path).headers["etag"]}
        unchanged = service.http.get(path, headers=known)
        assert (unchanged.status_code, unchanged.content) == (304, b"")
    assert_problem(service.http.get(f"/v1/jobs/{job_id}/result"), 409, "running")
    gate.touch()
    service.wait(job_id)
    assert service.http.get("/v1/jobs", headers=known).status_code == 200


def test_higher_priorities_run_first_and_equal_ones_in_order(service, gate):
    running = hold(service, gate)
    low, first, second, high = (submit(service, priority=p) for p in ("low", "normal", "normal", "high"))
    fleet = service.http.get("/v1/workers").json()
    assert fleet["queues"] == {"high": 1, "normal": 2, "low": 1}
    assert [(worker["backend"], worker["job"]) for worker in fleet["workers"]] == [("numpy", running)]
    gate.touch()
    order = sorted((low, first, second, high), key=lambda job_id: service.wait(job_id)["started_at"])
    assert order == [high, first, second, low]


def test_cancel_stops_a_waiting_or_running_job_and_retry_runs_it_again(service, gate):
    running, waiting = hold(service, gate), submit(service)
    for job_id in (waiting, running, running):
        assert service.http.post(f"/v1/jobs/{job_id}/cancel").json()["state"] == "canceled"
    assert service.http.get("/v1/workers").json()["queues"]["normal"] == 0
    assert service.wait(submit(service))["state"] == "finished"  # so the held one has let go of the worker
    assert [service.job(job_id)["state"] for job_id in (running, waiting)] == ["canceled"] * 2
    gate.touch()
    assert service.http.post(f"/v1/jobs/{running}/retry").status_code == 202
    assert service.wait(running)["state"] == "finished"
    assert_problem(service.http.post(f"/v1/jobs/{running}/cancel"), 409, "already finished")
    assert_problem(service.http.post(f"/v1/jobs/{running}/retry"), 409, "only a failed or canceled job")


def test_delete_removes_a_job_and_its_result_and_stops_it_if_it_runs(service, gate):
    finished = service.wait(submit(service))["id"]
    for job_id in (hold(service, gate), finished):
        assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        assert_problem(service.http.get(f"/v1/jobs/{job_id}"), 404, "no job")
        service.until(lambda: not children(service.worker.pid), "the job's process ended")
        assert f"{job_id}.json" not in stored(service, "jobs") + stored(service, "results")


def test_pages_and_filters_give_each_job_once_newest_first(service, gate):
    hold(service, gate)
    ids = [submit(service, labels={"test": "pages", "odd": str(n % 2)}, priority="low") for n in range(7)]

    def listed(**query):
        found, query = [], {"limit": 3, "label": "test=pages"} | query
        while True:
            page = service.http.get("/v1/jobs", params=query).json()
            assert len(page["jobs"]) == 3 or page["next"] is None
            found += [job["id"] for job in page["jobs"]]
            if page["next"] is None:
                return found[::-1]
            query["cursor"] = page["next"]

    service.http.post(f"/v1/jobs/{ids[2]}/cancel")
    assert listed() == listed(name="DISTORTED", priority="low", media=service.job(ids[0])["src"]["id"]) == ids
    assert listed(label=["test=pages", "odd=1"]) == ids[1::2]
    assert listed(state="canceled") == [ids[2]]
    assert listed(state="queued") == ids[:2] + ids[3:]
    assert listed(name="bunny") == listed(priority="high") == listed(batch="none") == []
    assert_problem(service.http.get("/v1/jobs", params={"state": "done"}), 422, "state")
    for job_id in ids:
        service.http.delete(f"/v1/jobs/{job_id}")


def test_the_metric_list_marks_the_defaults(service):
    metrics = service.http.get("/v1/metrics").json()
    assert [metric["name"] for metric in metrics] == metric_names()
    assert tuple(metric["name"] for metric in metrics if metric["default"]) == DEFAULT_METRICS


def test_prometheus_counts_depth_time_frames_and_failures(service, gate):
    def figures():
        families = text_string_to_metric_families(service.http.get("/metrics").text)
        return {(s.name.removeprefix("framegauge_"), *s.labels.values()): s.value for f in families for s in f.samples}

    ids = [hold(service, gate), service.submit(pair()[0], ("bad.mp4", b"bad"), **QUICK)["id"]]
    before = figures()
    assert (before["queue_depth", "normal"], before["jobs", "running"], before["workers", "numpy"]) == (1, 1, 1)
    gate.touch()
    assert [service.wait(job_id)["state"] for job_id in ids] == ["finished", "failed"]
    after = figures()
    rise = {key: value - before.get(key, 0) for key, value in after.items()}
    assert rise["frames_total",] == 5
    assert rise["job_seconds_count",] == rise["jobs_ended_total", "finished"] == 1
    assert rise["job_failures_total", "bad_input"] == 1
    assert after["frames_per_second",] == pytest.approx(after["frames_total",] / after["job_seconds_sum",])


def test_every_log_line_is_json_and_a_jobs_lines_carry_its_id(service):
    job_id = service.wait(submit(service))["id"]

    def events():
        lines = [json.loads(line) for process in (service, service.worker) for line in process.log.split("\n")[:-1]]
        return [line["event"] for line in lines if line.get("job_id") == job_id]

    service.until(lambda: "job finished" in events())
    assert events() == ["job queued", "job running", "job finished"]

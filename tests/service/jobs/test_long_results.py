"""Results are streamed, whole or in part, and the API's memory does not grow with their length."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from framegauge import Result
from framegauge.report.output_formats import frames_csv
from tests.support.services.jobs import assert_problem, pair, peak_bytes, submit
from tests.support.services.long_results import write_long_result
from tests.support.services.service import Service

FRAMES = 20_000
PLAIN = {"Accept-Encoding": "identity"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), backend="numpy") as service:
        yield service


def long_job(service, frames, **fields):
    job_id = service.wait(submit(service, **fields))["id"]
    path = service.data_dir / "store" / "results" / f"{job_id}.json"
    write_long_result(path, frames)
    return SimpleNamespace(id=job_id, path=path, url=f"/v1/jobs/{job_id}/result")


@pytest.fixture(scope="module")
def long(service):
    """With gaps, numbers of every spelling, and a name that CSV must guard."""
    job = long_job(service, FRAMES)
    job.result = result = json.loads(job.path.read_text())
    result["pvs"]["name"] = '=a, "b"\n].mp4'
    result["alignment"]["src_frame"][1024] = None
    result["alignment"]["stand_ins"] = [[1024, 7]]
    result["metrics"]["psnr"]["traces"]["y"][1020:1026] = [None, 1e-05, -2.5, 3, None, 1e22]
    result["metrics"]["vmaf"]["traces"]["vmaf"][12_345] = -1.0
    job.path.write_text(json.dumps(result))
    return job


def test_the_whole_result_is_the_stored_json_and_the_librarys_csv(service, long):
    whole = service.http.get(long.url, headers=PLAIN)
    assert whole.content == long.path.read_bytes()
    assert int(whole.headers["content-length"]) == len(whole.content)
    assert service.http.get(long.url, params={"format": "csv"}).text == frames_csv([Result.from_dict(long.result)])


def test_the_scores_come_without_the_traces(service, long):
    response = service.http.get(long.url, params={"traces": "none"})
    assert len(response.content) < 5000
    part, metrics = response.json(), long.result["metrics"]
    assert part["metrics"] == {name: metric | {"traces": {}} for name, metric in metrics.items()}
    assert part["trace_names"] == {name: list(metric["traces"]) for name, metric in metrics.items()}
    assert part["alignment"] == long.result["alignment"] | {"src_frame": [], "stand_ins": []}


@pytest.mark.parametrize(
    ("first", "count"), [(0, 1), (1000, 50), (1024, 1024), (1023, 3000), (FRAMES - 2, 9), (FRAMES + 5, 9), (7, 0)]
)
def test_a_range_of_frames_is_that_slice_of_the_whole(service, long, first, count):
    query, wanted = (
        {"first_frame": first, "frames": count, "traces": "src_frame,psnr.y,ssim"},
        slice(first, first + count),
    )
    part, metrics = service.http.get(long.url, params=query).json(), long.result["metrics"]
    assert {name: metric["traces"] for name, metric in part["metrics"].items() if metric["traces"]} == {
        name: {"y": metrics[name]["traces"]["y"][wanted]} for name in ("psnr", "ssim")
    }
    assert (part["first_frame"], part["alignment"]["src_frame"]) == (
        first,
        long.result["alignment"]["src_frame"][wanted],
    )
    assert part["alignment"]["stand_ins"] == ([[1024, 7]] if first <= 1024 < first + count else [])
    header, *rows = service.http.get(long.url, params=query | {"format": "csv"}).text.split("\r\n")[:-1]
    assert header == "pvs,frame,src_frame,psnr.y,ssim.y"
    assert [(int(row.split(",")[-4]), float(row.split(",")[-1])) for row in rows] == list(
        enumerate(metrics["ssim"]["traces"]["y"])
    )[wanted]


def test_frame_sizes_and_types_are_read_by_range_too(service, long):
    query = {"traces": "frame_type,frame_size", "first_frame": 1020, "frames": 9}
    expected = {name: trace[1020:1029] for name, trace in long.result["traces"].items()}
    assert list(expected) == ["frame_size", "frame_type"]
    assert service.http.get(long.url, params=query).json()["traces"] == expected
    assert service.http.get(long.url, params={"traces": "none"}).json()["traces"] == {}


def test_an_unknown_trace_is_named(service, long):
    for format in ("json", "csv"):
        assert_problem(service.http.get(long.url, params={"traces": "psnr.z", "format": format}), 422, "no 'psnr.z'")


@pytest.mark.parametrize(
    ("accepted", "coding"), [("br, gzip;q=0.5", "gzip"), ("*", "gzip"), ("gzip;q=0.0, *", None), ("identity", None)]
)
def test_it_is_compressed_only_for_a_client_that_accepts_that(service, long, accepted, coding):
    response = service.http.get(long.url, headers={"Accept-Encoding": accepted})
    assert (response.headers.get("content-encoding"), response.content) == (coding, long.path.read_bytes())
    assert (response.num_bytes_downloaded < 0.6 * len(response.content)) == bool(coding)
    assert set(response.headers["vary"].split(", ")) == {"Accept", "Accept-Encoding"}


def test_a_304_reads_nothing_of_the_result_and_each_part_has_its_own_tag(service, long):
    def bytes_read():
        return int(Path(f"/proc/{service.pid}/io").read_text().split()[1])

    queries = [{}, {"format": "csv"}, {"traces": "none"}, {"frames": 5}]
    tags = [service.http.get(long.url, params=query).headers["etag"] for query in queries]
    assert len(set(tags)) == len(queries)
    before = bytes_read()
    for query, tag in zip(queries, tags, strict=True):
        assert service.http.get(long.url, params=query, headers={"If-None-Match": tag}).status_code == 304
    assert bytes_read() - before < long.path.stat().st_size / 10


def test_the_worst_moments_are_found_in_it(service, long):
    frames = service.http.get(f"/v1/jobs/{long.id}/frames").json()
    assert frames["frames"] == FRAMES
    assert {"frame": 12_345, "metric": "vmaf", "trace": "vmaf", "value": -1.0} in frames["worst"]


def test_downloads_the_frame_view_and_reuse_keep_the_api_under_300_mb(service):
    job = long_job(service, 150_000, max_frames=4)

    def lines(_):
        with service.http.stream("GET", job.url, params={"format": "csv"}, headers=PLAIN) as response:
            return sum(chunk.count(b"\n") for chunk in response.iter_bytes())

    with ThreadPoolExecutor(4) as clients:
        assert list(clients.map(lines, range(4))) == [150_001] * 4
    assert service.http.get(f"/v1/jobs/{job.id}/frames").json()["frames"] == 150_000
    again = service.submit(*pair(), metrics="psnr", align="none", max_frames=4)
    assert again["reused"]
    assert job.path.with_stem(again["id"]).read_bytes() == job.path.read_bytes()
    assert peak_bytes(service.pid) < 300e6

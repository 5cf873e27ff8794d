"""Files that are read where they lie: on a disk, and in a bucket of a real S3 server."""

import dataclasses
import json
import os
import shutil
from types import SimpleNamespace
from urllib.parse import quote

import pytest

import framegauge
from tests.support.cli import framegauge as run
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.ladders import PACKAGINGS, encodes, packaged
from tests.support.services import faulty_worker
from tests.support.services.jobs import assert_problem, stored, upload
from tests.support.services.s3_proxy import once
from tests.support.services.servers import minio
from tests.support.services.service import Service

OPTIONS = {"metrics": "psnr", "align": "none", "max_frames": 5}
FLAGS = ["-m", "psnr", "--align", "none", "--max-frames", "5", "--format", "json"]
ODD_NAME = "é #1 ?[a]*+100%.mp4"


def scores(pvs):
    return framegauge.compare(CARPHONE, pvs, backend="numpy", **OPTIONS).scores


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    """The service's own data folder lies under one root, and it has a prefix in a bucket that is another."""
    folder = tmp_path_factory.mktemp("studio")
    masters = folder / "masters"
    for path in (masters / "src.mp4", masters / "sub" / "src.mp4", folder / "masters-old" / "secret.mp4"):
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CARPHONE, path)
    (masters / "inside.mp4").symlink_to("sub/src.mp4")
    (masters / "out").symlink_to(folder / "masters-old")
    (masters / "secret.mp4").symlink_to(folder / "masters-old" / "secret.mp4")
    (masters / "absent.mp4").symlink_to(folder / "masters-old" / "absent.mp4")
    with minio(folder / "minio", "studio", "shared") as proxy:
        for key in ("masters/src.mp4", "masters-old/secret.mp4"):
            proxy.direct.put_object(Bucket="studio", Key=key, Body=CARPHONE.read_bytes())
        roots = f"{masters.as_uri()}, s3://studio/masters/,s3://shared"
        settings = {"source_roots": roots, "store_url": "s3://shared/store", "backend": "numpy"}
        with Service(masters / "service", workers=0, env=proxy.env, **settings) as service:
            service.add_worker(faulty_worker.COMMAND, source_roots="")  # each job brings them

            def put(scheme, name, content):
                if scheme == "s3":
                    proxy.direct.put_object(Bucket="studio", Key=f"masters/{name}", Body=content)
                    return f"s3://studio/masters/{quote(name)}"
                (masters / name).write_bytes(content)
                return (masters / name).as_uri()

            yield SimpleNamespace(service=service, proxy=proxy, masters=masters, put=put)


def post(service, src, pvs, **fields):
    return service.http.post("/v1/jobs", json={"src": src, "pvs": pvs, **OPTIONS, **fields})


def measured(service, src, pvs, **fields):
    response = post(service, src, pvs, **fields)
    assert response.status_code == 202, response.text
    return service.wait(response.json()["id"])


@pytest.mark.parametrize("scheme", ["s3", "file"])
def test_a_file_is_measured_in_place_and_anew_once_it_is_overwritten(studio, scheme):
    service, src = studio.service, (studio.masters / "inside.mp4").as_uri()
    size = CARPHONE.stat().st_size + 8

    def padded(clip):
        padding = size - clip.stat().st_size
        return clip.read_bytes() + padding.to_bytes(4) + b"free" + bytes(padding - 8)

    pvs = studio.put(scheme, ODD_NAME, padded(CARPHONE_DISTORTED))
    first, again = measured(service, src, pvs), measured(service, src, pvs)
    assert (first["scores"], first["reused"], again["reused"]) == (scores(CARPHONE_DISTORTED), False, True)
    assert (first["pvs"]["name"], first["pvs"]["url"]) == (ODD_NAME, pvs)
    frame = f"/v1/jobs/{first['id']}/frames/1"
    service.until(lambda: service.http.post(frame).json()["state"] == "finished", "the frame was decoded")
    assert service.http.get(f"{frame}/pvs").content.startswith(b"\x89PNG")

    before = (studio.masters / ODD_NAME).stat() if scheme == "file" else None
    studio.put(scheme, ODD_NAME, padded(CARPHONE))
    if before:  # as `cp -p` leaves it
        os.utime(studio.masters / ODD_NAME, ns=(before.st_atime_ns, before.st_mtime_ns))
    anew = measured(service, src, pvs)
    assert (anew["scores"], anew["reused"]) == (scores(CARPHONE), False)
    assert_problem(service.http.post(f"/v1/jobs/{again['id']}/frames/1"), 409, "no longer as it was measured")


@pytest.mark.parametrize("scheme", ["s3", "file"])
def test_a_file_that_changes_under_a_job_gives_the_score_and_the_id_of_its_new_version(studio, scheme, gate):
    service, pvs = studio.service, studio.put(scheme, "changing.mp4", CARPHONE.read_bytes())
    job_id = post(service, "s3://studio/masters/src.mp4", pvs, labels={"gate": str(gate)}, reuse=False).json()["id"]
    service.until(lambda: service.job(job_id)["progress"] == 0.5, "the job had begun")
    studio.put(scheme, "changing.mp4", CARPHONE_DISTORTED.read_bytes())
    gate.touch()
    job = service.wait(job_id)
    assert (job["scores"], job["attempts"]) == (scores(CARPHONE_DISTORTED), 2)
    assert job["pvs"] == service.http.get("/v1/sources", params={"url": pvs}).json()


@pytest.mark.parametrize(
    ("change", "parts", "error_code"),
    [("chmod", 1, None), ("chmod", 2, None), ("link", 2, None), ("cp -p", 2, "source_changed")],
)
def test_only_other_contents_fail_a_running_job(studio, change, parts, error_code, gate):
    content, path = CARPHONE_DISTORTED.read_bytes(), studio.masters / f"{change} {parts}.mp4"
    service, pvs = studio.service, studio.put("file", path.name, content)
    labels = {"gate": str(gate), "part": "1" if parts > 1 else "opened"}
    job_id = post(service, "s3://studio/masters/src.mp4", pvs, labels=labels, parts=parts, reuse=False).json()["id"]
    service.until(lambda: service.job(job_id)["progress"] >= 0.5, "the file had been opened")
    before = path.stat()
    if change == "chmod":
        path.chmod(0o444)
    elif change == "link":
        path.with_suffix(".link").hardlink_to(path)
    else:
        path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    gate.touch()
    job = service.wait(job_id)
    assert (job["error_code"], job["attempts"], job["parts"]) == (error_code, 1, parts)


def test_an_object_is_fetched_once_and_its_download_resumes(studio):
    url = studio.put("s3", "once.mp4", CARPHONE.read_bytes())
    studio.proxy.reset(once("cut the answer", "GET", "once.mp4"))
    for _ in range(2):
        assert measured(studio.service, url, url, reuse=False)["scores"] == scores(CARPHONE)
    asked = [request for request in studio.proxy.requests if "once.mp4" in request.path and request.method != "HEAD"]
    assert [request.headers["Range"].startswith("bytes=0-") for request in asked] == [True, False]


OUTSIDE = [
    "{root}-old/{name}",
    "{root}/../masters-old/{name}",
    "{root}/%2e%2E/masters-old/{name}",
    "{root}/..%2fmasters-old%2f{name}",
    "{root}/%252e%252e/masters-old/{name}",
    "{root}/..\\masters-old\\{name}",
    "{root}//../masters-old/{name}",
    "{root}/{name}%00",
]


def test_whatever_is_outside_the_roots_gets_one_answer_whether_or_not_it_exists(studio):
    service, disk, src = studio.service, studio.masters.as_uri(), "s3://studio/masters/src.mp4"
    media_id = upload(service, "own.mp4", CARPHONE.read_bytes())
    measured(service, media_id, media_id)
    forms = [form.replace("{root}", root) for form in OUTSIDE for root in (disk, "s3://studio/masters")]
    forms += [f"{disk}/out/{{name}}", f"{disk}/{{name}}", f"file://host{studio.masters}/{{name}}", "s3://other/{name}"]
    urls = [form.replace("{name}", name) for form in forms for name in ("secret.mp4", "absent.mp4")]
    urls += [f"s3://shared/store/{key}" for key in (f"media/{media_id}.json", "absent")]
    urls += [(service.data_dir / "cache" / name).as_uri() for name in (media_id, "absent")]
    assert (service.data_dir / "cache" / media_id).exists()
    studio.proxy.reset()
    for ask in (
        lambda url: post(service, src, url),
        lambda url: service.http.post("/v1/jobs", data={"src": url}, files={"pvs": ("a.mp4", b"bytes")}),
        lambda url: service.http.post("/v1/batches", json={"pairs": [{"src": src, "pvs": url}]}),
        lambda url: service.http.post(
            "/v1/batches", json={"sweep": {"sources": [{"src": url}], "encoders": ["libx264:crf=30"]}}
        ),
        lambda url: service.http.get("/v1/sources", params={"url": url}),
    ):
        answers = [ask(url) for url in urls]
        assert_problem(answers[0], 422, "outside this service's source roots")
        assert [url for url, answer in zip(urls, answers, strict=True) if answer.text != answers[0].text] == []
    assert not [request.path for request in studio.proxy.requests if "secret" in request.path]


def test_what_is_missing_or_is_no_file_under_a_root_is_named(studio):
    os.mkfifo(studio.masters / "pipe")
    disk, src = studio.masters.as_uri(), "s3://studio/masters/src.mp4"
    for url, words in {
        "s3://studio/masters/typo.mp4": "typo.mp4: no such file",
        f"{disk}/typo.mp4": "typo.mp4: no such file",
        f"{disk}/sub": "sub: is not a file",
        f"{disk}/pipe": "pipe: is not a file",
    }.items():
        assert_problem(post(studio.service, src, url), 422, words)
    pairs = [{"src": src, "pvs": src}, {"src": src, "pvs": "s3://other/a.mp4"}]
    assert_problem(studio.service.http.post("/v1/batches", json={"pairs": pairs}), 422, "pairs.1.pvs: ")


def test_a_playlist_under_a_root_is_as_untrusted_as_an_upload(studio):
    playlist = studio.put("file", "list.ffconcat", b"ffconcat version 1.0\nfile src.mp4\n")
    assert measured(studio.service, playlist, playlist)["error_code"] == "bad_input"


def test_a_link_that_is_turned_outwards_after_submission_is_not_followed(studio, gate):
    service, link = studio.service, studio.masters / "turned.mp4"
    link.symlink_to("src.mp4")
    job_id = post(service, link.as_uri(), link.as_uri(), labels={"gate": str(gate)}, reuse=False).json()["id"]
    link.unlink()
    link.symlink_to("secret.mp4")
    gate.touch()
    assert service.wait(job_id)["error_code"] == "bad_input"


def test_the_client_and_the_commands_pass_urls_on_and_nothing_changes_the_files(studio, tmp_path):
    service, src, expected = studio.service, "s3://studio/masters/src.mp4", scores(CARPHONE_DISTORTED)
    pvs, server = studio.put("file", "crf 40.mp4", CARPHONE_DISTORTED.read_bytes()), ["--server", service.url]
    before = (studio.masters / "crf 40.mp4").stat().st_ctime_ns
    studio.proxy.reset()
    with framegauge.Client(service.url) as client:
        assert client.wait(client.submit(src, pvs, **OPTIONS)["id"]).scores == expected
        with pytest.raises(framegauge.InputError, match=r"^s3://other/a\.mp4: the URL is outside"):
            client.submit(src, "s3://other/a.mp4")

    result = json.loads(run("submit", src, pvs, "--wait", *server, *FLAGS).stdout)
    assert (result["pvs"]["name"], result["metrics"]["psnr"]["score"]) == ("crf 40.mp4", expected["psnr"])

    (tmp_path / "pairs.csv").write_text(f"src,pvs\n{src},{pvs}\n{src},{src}x\n{src},{CARPHONE_DISTORTED}\n")
    batch = run("batch", tmp_path / "pairs.csv", *server, *FLAGS, "--report", tmp_path / "report.html")
    rows = json.loads(batch.stdout)["rows"]
    assert [(row["clip"], row["scores"]) for row in rows] == [("src.mp4", one) for one in (expected, {}, expected)]
    assert rows[1]["error"] == f"{src}x: no such file"
    assert "the report has no frames" in batch.stderr

    sweep = run("sweep", src, "-e", "libx264:crf=30", *server, *FLAGS)
    assert [row["state"] for row in json.loads(sweep.stdout)["rows"]] == ["finished"]

    for batch in service.http.get("/v1/batches").json()["batches"]:
        assert service.http.delete(f"/v1/batches/{batch['id']}").status_code == 204
    assert {request.method for request in studio.proxy.requests if "/studio/" in request.path} <= {"GET", "HEAD"}
    assert (studio.masters / "crf 40.mp4").stat().st_ctime_ns == before


def test_without_a_service_a_url_is_refused_with_the_reason():
    with pytest.raises(framegauge.InputError, match="is a URL that only a service reads"):
        framegauge.compare(CARPHONE.as_uri(), CARPHONE)


def test_with_no_roots_it_is_off_and_a_local_store_is_no_source(tmp_path):
    with Service(tmp_path, workers=0) as service:
        assert_problem(post(service, CARPHONE.as_uri(), CARPHONE.as_uri()), 422, "FRAMEGAUGE_SOURCE_ROOTS is not set")
        upload(service, "own.mp4", b"bytes")
        blob = service.data_dir / "store" / "blobs" / stored(service, "blobs")[0]
        (tmp_path / "link").symlink_to(blob)
        sources = service.inside(source_roots=tmp_path.as_uri()).sources
        for path in (blob, tmp_path / "link"):
            with pytest.raises(framegauge.InputError, match="outside"):
                sources.find(path.as_uri())


def test_a_search_keeps_no_try_of_a_sources_earlier_version(studio):
    service, url = studio.service, studio.put("file", "searched.mp4", CARPHONE.read_bytes())
    sweep = {"sources": [{"src": url}], "encoders": ["libx264:preset=ultrafast"], "targets": ["psnr=35"]}
    with framegauge.Client(service.url) as client:
        batch = client.submit_batch({"sweep": sweep, **OPTIONS, "max_frames": 2})["id"]
        last = client.wait_batch(batch)["rows"][-1]["job"]
        studio.put("file", "searched.mp4", CARPHONE_DISTORTED.read_bytes())
        service.inside(store_url=None).ledger.update(last, lambda job: job.but(state="canceled"))  # in its last try
        client.retry(last)
        rows = client.wait_batch(batch)["rows"]
        assert len(rows) > 1
        assert len({client.job(row["job"])["src"]["id"] for row in rows}) == 1


@pytest.mark.parametrize(("scheme", "kind"), [("file", "ts"), ("s3", "list ranges")])
def test_a_ladder_is_a_job_for_each_rung_and_a_changed_segment_is_noticed(studio, tmp_path, scheme, kind):
    service, (src, rungs) = studio.service, encodes(tmp_path)
    playlist = packaged(rungs, studio.masters / f"{scheme} ladder", PACKAGINGS[kind])
    files = sorted(path for path in playlist.parent.rglob("*") if path.is_file())
    urls = {path: studio.put(scheme, str(path.relative_to(studio.masters)), path.read_bytes()) for path in files}
    src_url, expected = (
        studio.put(scheme, "bikes.y4m", src.read_bytes()),
        framegauge.compare_many(src, [playlist], **OPTIONS),
    )
    done = run("submit", src_url, urls[playlist], "--wait", "--server", service.url, *FLAGS)
    served = [framegauge.Result.from_dict(one) for one in json.loads(done.stdout)]
    assert [dataclasses.replace(one, backend="", src=None) for one in served] == [
        dataclasses.replace(one, backend="", src=None) for one in expected
    ]

    assert_problem(post(service, src_url, urls[playlist]), 422, "has 2 video renditions")
    with framegauge.Client(service.url) as client:
        first = client.renditions(urls[playlist])[0]
    assert measured(service, src_url, first)["reused"]
    segment, other = ([path for path in files if path.suffix in (".ts", ".mp4")][place] for place in (0, -1))
    studio.put(scheme, str(other.relative_to(studio.masters)), other.read_bytes() + b"\0")
    assert measured(service, src_url, first)["reused"]
    studio.put(scheme, str(segment.relative_to(studio.masters)), segment.read_bytes() + b"\xff" * 188)
    assert not measured(service, src_url, first)["reused"]


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ("../masters-old/secret.mp4", "outside this service's source roots"),
        ("%2e%2e/masters-old/secret.mp4", "outside this service's source roots"),
        ("out/secret.mp4", "outside this service's source roots"),
        ("secret.mp4", "outside this service's source roots"),
        ("absent.mp4", "outside this service's source roots"),
        ("service/data/cache/a.ts", "outside this service's source roots"),
        ("{service}/healthz", "may open only local files"),
        ("gone.ts", "segment gone.ts is missing"),
    ],
)
def test_a_playlist_names_only_what_lies_under_the_roots(studio, named, cause):
    named = named.format(service=studio.service.url)
    media = f"#EXTM3U\n#EXTINF:1,\nsrc.mp4\n#EXTINF:1,\n{named}\n#EXT-X-ENDLIST\n"
    for text in (media, f"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{named}\n"):
        url = studio.put("file", "named.m3u8", text.encode())
        assert_problem(post(studio.service, url, url), 422, cause.removeprefix("segment "))

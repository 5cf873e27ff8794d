"""What release 0.1.0 stored. Never regenerate these samples: every release must read them.

`stored_format_1/` is a bare store. The archive has a whole data folder with its Redis, where jobs, batches and sweeps
have ended or still wait, and `answers.json`: what 0.1.0 served from it, and the scores that it went on to give.
"""

import hashlib
import json
import math
import shutil
import tarfile
from pathlib import Path

import pytest

from framegauge.errors import InputError
from framegauge_service.batches.schemas import BatchRequest
from framegauge_service.batches.submission import accept_batch
from framegauge_service.jobs.schemas import JobRequest
from framegauge_service.jobs.submission import submit
from tests.support.services.service import Service

SAMPLE = Path(__file__).parent / "stored_format_1"
DATA_FOLDER = Path(__file__).parent / "data_folder_0.1.0.tar.gz"
PSNR = 10 * math.log10(255**2 / 2**2)  # the PVS is the SRC, two levels brighter


def test_every_stored_record_carries_its_format():
    records = [json.loads(path.read_text()) for path in SAMPLE.rglob("*.json")]
    assert [record["format"] for record in records] == [1] * 8


def test_a_service_on_a_format_1_store_serves_its_results_and_finishes_its_jobs(tmp_path):
    store = shutil.copytree(SAMPLE, tmp_path / "data" / "store")
    later = json.loads(next((store / "jobs").iterdir()).read_text()) | {"format": 2, "id": "later"}
    (store / "jobs" / "later.json").write_text(json.dumps(later))
    (store / "jobs" / "damaged.json").write_text("{")
    with Service(tmp_path, backend="numpy") as service:
        jobs = {job["labels"]["was"]: job for job in service.http.get("/v1/jobs").json()["jobs"]}
        assert list(jobs) == ["queued", "failed", "finished"]
        assert (jobs["failed"]["state"], jobs["failed"]["error_code"]) == ("failed", "bad_input")
        assert jobs["finished"]["scores"] == {"psnr": pytest.approx(PSNR)}
        for was in ("finished", "queued"):
            assert service.result(jobs[was]["id"])["metrics"]["psnr"]["score"] == pytest.approx(PSNR)
        assert service.http.get(f"/v1/jobs/{jobs['finished']['id']}/result?format=csv").text.count("\n") == 3
    assert json.loads((store / "jobs" / "later.json").read_text()) == later
    assert len(service.events("record is damaged or of a later format, and is left alone")) == 2


def as_far_as(new, old):
    """`new` without the fields that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, new, old))
    return new


@pytest.fixture
def earlier(tmp_path):
    """The answers of 0.1.0, whose data folder is then in `tmp_path`."""
    with tarfile.open(DATA_FOLDER) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return json.loads((tmp_path / "answers.json").read_text())


def test_a_data_folder_of_0_1_0_gives_the_same_answers_and_its_queued_jobs_run(tmp_path, earlier):
    with Service(tmp_path, workers=0, backend="numpy") as service:
        for path, old in earlier["answers"].items():
            response = service.http.get(path)
            if path.endswith("/summary"):
                del old["version"]  # a summary is made for each request
            assert (response.text if "csv" in path else as_far_as(response.json(), old)) == old, path
        for media in earlier["answers"]["/v1/media"]["media"]:
            content = service.http.get(f"/v1/media/{media['id']}/content").content
            assert hashlib.sha256(content).hexdigest() == media["id"]
        queued = [job for job in earlier["answers"]["/v1/jobs"]["jobs"] if job["state"] == "queued"]
        assert [job["kind"] for job in queued] == ["sweep_point", "compare", "compare", "compare"]
        service.add_worker()
        for job in queued:
            scores, old = service.wait(job["id"])["scores"], earlier["scores"][job["id"]]
            # Another build of x264 may encode a little differently.
            assert as_far_as(scores, old) == pytest.approx(old, rel=0.05 if job["kind"] == "sweep_point" else 1e-9)
        for batch in service.http.get("/v1/batches").json()["batches"]:
            rows = service.http.get(f"/v1/batches/{batch['id']}/summary").json()["rows"]
            assert [row["state"] for row in rows] == ["finished"] * batch["size"]
            assert batch in service.http.get("/v1/batches", params={"name": batch["name"]}).json()["batches"]
            changes = service.http.get(f"/v1/batches/{batch['id']}/changes", params={"since": batch["id"]}).json()
            assert [row["verdict"] for row in changes["rows"]] == ["same"] * batch["size"]


def test_a_request_that_0_1_0_took_is_known_when_it_is_repeated(tmp_path, earlier):
    """An `Idempotency-Key` only decides the id, so the stored ids stand in for keys."""
    media = {one["name"]: one["id"] for one in earlier["answers"]["/v1/media"]["media"]}
    src, plain = media["src.y4m"], {"metrics": "psnr,ssim", "align": "none"}
    job = {"src": src, "pvs": media["b.y4m"], "reuse": False, **plain}
    pairs = [{"src": src, "pvs": media[f"{hrc}.y4m"], "labels": {"hrc": hrc}} for hrc in "ab"]
    batch = {"name": "queued", "pairs": pairs, "reuse": False, **plain}
    sweep = {"metrics": "psnr", "align": "none", "sweep": {"sources": [{"src": src}], "encoders": ["libx264:crf=30"]}}
    with Service(tmp_path, workers=0, backend="numpy") as service:
        inside = service.inside()

        def repeat(stored_id, body):
            if "src" in body:
                return submit(inside, JobRequest(**body), job_id=stored_id)
            return accept_batch(inside, BatchRequest(**body), stored_id)

        for stored_id, body in (
            ("32371f1294534090adc3b9103092873d", job),
            ("4fc863647f1e48fdb3d90cdd5bfb3c71", batch),
            ("877ee74e4c12468595ce7ee040ef87f5", sweep),
        ):
            assert repeat(stored_id, body).id == stored_id
            assert repeat(stored_id, body | {"skip_unmatched": False, "start": None, "parts": "auto"}).id == stored_id
            for other in ({"max_frames": 2}, {"skip_unmatched": True}, {"start": 0}, {"parts": 2}):
                with pytest.raises(InputError, match="used for a different request"):
                    repeat(stored_id, body | other)
        assert len(service.http.get("/v1/jobs").json()["jobs"]) == len(earlier["answers"]["/v1/jobs"]["jobs"])


def test_a_batch_that_uses_the_fields_of_0_1_0_has_the_digest_that_0_1_0_gave_it():
    request = BatchRequest(
        metrics=["psnr"],
        align="constant",
        size="64x48",
        pix_fmt="gray",
        fps=25,
        max_frames=3,
        model={"low": 1e-7, "high": 2e22},
        priority="low",
        labels={"z": "é", "a": '"<'},
        reuse=False,
        name="n",
        anchor="x",
        pairs=[{"src": "a" * 64, "pvs": "b" * 64, "bitrate_kbps": 1500, "clip": "c", "fps": "30"}],
    )
    assert request.digest() == "0a0bada3069828bed8a0f1d028907787"

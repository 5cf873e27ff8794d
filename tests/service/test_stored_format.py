"""`stored_format_1/` is a store as the first release wrote it. Never regenerate it: every release must read it."""

import json
import math
import shutil
from pathlib import Path

import pytest

from tests.support.service import Service

SAMPLE = Path(__file__).parent / "stored_format_1"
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

"""The product as `make run` starts it: default settings, default metrics, and the tuned backend."""

import json
import signal

import pytest

import framegauge
from framegauge.registry import DEFAULT_METRICS
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services.jobs import children, is_alive
from tests.support.services.service import Service

FFMPEG_PSNR_Y = 24.792713  # ffmpeg -i carphone_distorted.mp4 -i carphone_pristine.mp4 -lavfi psnr


def test_the_demo_scores_its_sample_then_serves_the_librarys_numbers_and_stops_on_ctrl_c(tmp_path):
    with Service(tmp_path, "--demo") as service:
        [sample] = service.http.get("/v1/jobs").json()["jobs"]
        assert list(sample["scores"]) == list(DEFAULT_METRICS)
        assert all(f"\n{name} " in service.stdout for name in DEFAULT_METRICS)
        assert f"{sample['scores']['pevq']:.3f}" in service.stdout
        assert "drop at PVS frame 40: 2 frames" in service.stdout

        response = service.post(CARPHONE, CARPHONE_DISTORTED)
        assert (response.status_code, response.json()["state"]) == (202, "queued")
        job = service.wait(response.headers["location"].rpartition("/")[2])
        result = service.result(job["id"])
        assert result == json.loads(framegauge.compare(CARPHONE, CARPHONE_DISTORTED).to_json())
        assert job["scores"] == {name: metric["score"] for name, metric in result["metrics"].items()}
        assert job["scores"]["psnr"] == pytest.approx(FFMPEG_PSNR_Y, abs=1e-5)
        assert (job["progress"], job["frames"], job["attempts"]) == (1, 120, 1)
        [worker] = service.http.get("/v1/workers").json()["workers"]
        assert worker["backend"] == result["backend"] != "numpy"

        redis_and_worker = children(service.pid)
        assert len(redis_and_worker) == 2
        assert service.stop(signal.SIGINT) == 0
        assert not any(map(is_alive, redis_and_worker))
        assert "Traceback" not in service.log

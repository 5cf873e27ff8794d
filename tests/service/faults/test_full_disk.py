"""The store on a small file system of its own, in a private mount namespace."""

import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.cli import COMMAND
from tests.support.services import faulty_worker
from tests.support.services.jobs import QUICK, assert_problem, hold, pair, stored, submit, upload
from tests.support.services.service import Service

MOUNT = 'mount -t tmpfs -o size=8m none "$0" && exec "$@"'


def test_uploads_stop_short_of_a_full_disk(tmp_path):
    with Service(tmp_path, workers=0, min_free_bytes="1PiB") as service:
        assert_problem(service.post(*pair(), **QUICK), 507, "too full")
        assert stored(service, "blobs") == stored(service, "jobs") == []


@pytest.fixture
def small_disk(tmp_path):
    """The command that runs another with 8 MiB at `tmp_path/data`."""
    (tmp_path / "data").mkdir()
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", MOUNT, tmp_path / "data"]
    try:
        subprocess.run([*command, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this machine allows no private mounts")
    return command


def test_on_a_full_disk_nothing_is_half_written_and_all_goes_on_once_there_is_room(tmp_path, small_disk, gate):
    with Service(tmp_path, workers=0, backend="numpy", command=[*small_disk, *COMMAND]) as service:
        enter = ["nsenter", "--target", service.pid, "--user", "--mount", "--preserve-credentials"]
        worker = service.add_worker([*enter, *faulty_worker.COMMAND])
        data = Path(f"/proc/{service.pid}/root{service.data_dir}")
        done = submit(service)
        result = service.result(done)
        assert_problem(service.http.post("/v1/media", content=iter([bytes(9 << 20)])), 507, "full")
        # obstore removes the part that it wrote in the background, some milliseconds after the refusal.
        service.until(lambda: shutil.disk_usage(data).free > 6 << 20, "the refused upload gave its room back")
        src = upload(service, *pair()[0])
        running = hold(service, gate)
        with contextlib.suppress(OSError):
            (data / "ballast").write_bytes(bytes(8 << 20))

        assert service.http.post("/v1/jobs", json={"src": src, "pvs": src}).status_code in (503, 507)
        assert service.http.post("/v1/media", content=b"x").status_code in (503, 507)
        gate.touch()
        worker.until(lambda: worker.events("attempt failed"), "the result could not be written")
        assert worker.events("attempt failed")[0]["error"] == "the store's disk is full"
        assert [path.name for path in (data / "store" / "results").iterdir()] == [f"{done}.json"]
        assert service.result(done) == result

        (data / "ballast").unlink()
        if (job := service.wait(running))["state"] == "failed":  # Redis had room to count its attempts
            assert job["error_code"] == "disk_full"
            service.until(lambda: service.http.post(f"/v1/jobs/{running}/retry").status_code == 202)
        assert service.result(running) == result
        assert len(list((data / "store" / "blobs").iterdir())) == 2

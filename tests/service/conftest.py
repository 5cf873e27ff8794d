import pytest

from tests.support.services import faulty_worker
from tests.support.services.service import Service


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With one worker, which does what a job's labels ask."""
    with Service(tmp_path_factory.mktemp("service"), workers=0, backend="numpy") as service:
        service.worker = service.add_worker(faulty_worker.COMMAND, job_memory_bytes="350MiB")
        yield service


@pytest.fixture
def gate(tmp_path):
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()

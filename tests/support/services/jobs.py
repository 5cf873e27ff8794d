"""Small jobs for tests of the service, and ways to look at processes."""

import functools
import socket
from pathlib import Path

from tests.support.clips import CARPHONE, CARPHONE_DISTORTED

QUICK = {"metrics": "psnr", "align": "none", "max_frames": 5, "reuse": False}


@functools.cache
def pair():
    return tuple((path.name, path.read_bytes()) for path in (CARPHONE, CARPHONE_DISTORTED))


def submit(service, **fields):
    """The id of a job that takes a moment."""
    return service.submit(*pair(), **(QUICK | fields))["id"]


def hold(service, gate, **fields):
    """A job that a faulty worker is running, and will hold until the file `gate` exists."""
    job_id = submit(service, labels={"gate": str(gate)}, **fields)
    service.until(lambda: service.job(job_id)["progress"] == 0.5, "the job was half done")
    return job_id


def upload(service, name, content):
    response = service.http.post("/v1/media", params={"name": name}, content=content)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def assert_problem(response, status, words):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem.keys() == {"type", "title", "status", "detail"}
    assert problem["status"] == status
    assert words in problem["detail"]
    assert "\n" not in problem["detail"]


def open_request(service, head):
    """A connection on which only the headers of a POST have been sent."""
    url = service.http.base_url
    connection = socket.create_connection((url.host, url.port), timeout=120)
    connection.sendall(f"{head}\r\nHost: {url.host}:{url.port}\r\n\r\n".encode())
    return connection


def status_on(connection):
    return int(connection.recv(4096).split()[1])


def stored(service, prefix):
    return sorted(path.name for path in (service.data_dir / "store" / prefix).glob("*"))


def children(pid):
    return [int(child) for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def peak_bytes(pid):
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) << 10

"""An outside Redis and an S3 stand-in, each a real process on loopback."""

import contextlib
import os
import re
import shutil
import signal
import socket
import sys

import httpx
import pytest
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from framegauge_service.redis_program import redis_program
from tests.support.service import Process

PASSWORD = "redis-password-4711"


def system_redis():
    """CI installs it, and may not skip."""
    if not shutil.which("redis-server") and not os.environ.get("CI"):
        pytest.skip("redis-server is not installed")
    return "redis-server"


class Redis:
    """It keeps its port across restarts."""

    def __init__(self, folder, program=None, config=""):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 1))
        self._folder, self._program = folder, program or redis_program()
        folder.mkdir(exist_ok=True)
        own = f'bind 127.0.0.1\nport {self.port}\ndir "{folder}"\nsave ""\nrequirepass {PASSWORD}\n'
        (folder / "redis.conf").write_text(f"{config}\n{own}")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = Process([self._program, self._folder / "redis.conf"], self._folder)
        self._process.until(lambda: "Ready to accept" in self._process.stdout, "Redis was ready")

    def kill(self):
        self._process.stop(signal.SIGKILL)


@contextlib.contextmanager
def s3(folder, bucket):
    """The environment that points a process at a new moto server, and at nothing else."""
    with Process([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"], folder) as moto:
        endpoint = moto.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", moto.log), "moto served")[0]
        httpx.put(f"{endpoint}/{bucket}", timeout=120, trust_env=False).raise_for_status()
        yield {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ALLOW_HTTP": "true",
            "AWS_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "s3-secret-4711",
            "NO_PROXY": "127.0.0.1",
        }

"""An outside Redis, an S3 stand-in and a real S3 server, each a real process on loopback."""

import contextlib
import os
import re
import select
import shutil
import signal
import socket
import socketserver
import sys
import threading

import httpx
import pytest
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from framegauge_service.server.embedded_redis import redis_programs
from tests.support.services.s3_proxy import Proxy
from tests.support.services.service import Process

PASSWORD = "redis-password-4711"
S3_USER, S3_SECRET = "testing", "s3-secret-4711"


def installed(program):
    """CI installs it, and may not skip."""
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")
    return program


def system_redis():
    return installed("redis-server")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Redis:
    """It keeps its port across restarts."""

    def __init__(self, folder, program=None, config=""):
        self.port = free_port()
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 1))
        self._folder, self._program = folder, program or redis_programs()[0]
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
def losing_one_answer(port, marker):
    """A proxy for the server at `port`. The first request that holds `marker` arrives, but its answer is cut off."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                while True:
                    ready = select.select([self.request, server], [], [])[0][0]
                    if not (data := ready.recv(1 << 20)):
                        return
                    (self.request if ready is server else server).sendall(data)
                    if ready is not server and marker in data and not proxy.has_lost:
                        proxy.has_lost = True
                        server.recv(1 << 20)
                        return

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.daemon_threads, proxy.has_lost, proxy.port = True, False, proxy.server_address[1]
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


@contextlib.contextmanager
def s3(folder, bucket):
    """The environment that points a process at a new moto server, and at nothing else."""
    with Process([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", "0"], folder) as moto:
        endpoint = moto.until(lambda: re.search(r"http://127\.0\.0\.1:\d+", moto.log), "moto served")[0]
        httpx.put(f"{endpoint}/{bucket}", timeout=120, trust_env=False).raise_for_status()
        yield s3_environment(endpoint)


def s3_environment(endpoint):
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ALLOW_HTTP": "true",
        "AWS_REGION": "us-east-1",
        "AWS_ACCESS_KEY_ID": S3_USER,
        "AWS_SECRET_ACCESS_KEY": S3_SECRET,
        "NO_PROXY": "127.0.0.1",
    }


@contextlib.contextmanager
def minio(folder, *buckets):
    """A new MinIO behind a faulty proxy. The proxy's `env` points a process at it, and `direct` goes around it."""
    import boto3
    from botocore.config import Config

    port = free_port()
    command = [installed("minio"), "server", folder / "drive", "--address", f"127.0.0.1:{port}"]
    settings = {"ROOT_USER": S3_USER, "ROOT_PASSWORD": S3_SECRET, "BROWSER": "off", "UPDATE": "off", "CI_CD": "on"}
    env = {"PATH": os.environ["PATH"], "HOME": str(folder)} | {f"MINIO_{key}": text for key, text in settings.items()}
    with Process(command, folder, env) as server, Proxy(port) as proxy:
        server.until(lambda: "API: http" in server.log + server.stdout, "MinIO served")
        proxy.env = s3_environment(proxy.url)
        proxy.direct = boto3.client(
            "s3",
            endpoint_url=f"http://127.0.0.1:{port}",
            region_name="us-east-1",
            aws_access_key_id=S3_USER,
            aws_secret_access_key=S3_SECRET,
            config=Config(proxies={}, defaults_mode="legacy"),
        )
        for bucket in buckets:
            proxy.direct.create_bucket(Bucket=bucket)
        yield proxy

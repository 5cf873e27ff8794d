"""Runs the commands, settings and probes of the deployment files, with only addresses and folders replaced."""

import contextlib
import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import redis

from framegauge import Client
from tests.support.cli import COMMAND, framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services.deployment import COMPOSE, container, last, named, pod_environment, stage
from tests.support.services.jobs import QUICK
from tests.support.services.servers import s3, system_redis
from tests.support.services.service import Process, environment, until

SECRET = "secret4711"


class Host:
    """Stands in for the containers' network and volumes."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.extra = folder, stack, {}
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
            self.redis_port, self.api_port = one.getsockname()[1], two.getsockname()[1]
        self.redis = redis.Redis("127.0.0.1", self.redis_port, password=SECRET, decode_responses=True)

    def local(self, text):
        text = re.sub(r"\$\{\w+:\?[^}]+\}", SECRET, text).replace("$$", "$")
        text = re.sub(r"/(data|tmp)/", lambda folder: f"{self.folder}/{folder[1]}-", text)
        return (
            text.replace("redis:6379", f"127.0.0.1:{self.redis_port}")
            .replace("redis-cli", f"redis-cli -p {self.redis_port}")
            .replace("redis-server -", f"redis-server - --bind 127.0.0.1 --port {self.redis_port} --dir {self.folder}")
            .replace(":8000", f":{self.api_port}")
            .replace("0.0.0.0", "127.0.0.1")
        )

    def _environment(self, env):
        own = {name: self.local(value) for name, value in env.items()} | self.extra | {"no_proxy": "127.0.0.1"}
        return environment(own, port=self.api_port, data_dir=self.folder / "home", backend="numpy")

    def start(self, command, env):
        # The interpreter is not a path of the container, even in a checkout under /tmp.
        localised = [part if part == COMMAND[0] else self.local(part) for part in command]
        process = Process(localised, self.folder, self._environment(env))
        return self.stack.enter_context(process)

    def passes(self, command, env):
        command = [sys.executable if part == "python" else self.local(part) for part in command]
        return subprocess.run(command, env=self._environment(env), capture_output=True, check=False).returncode == 0

    def start_redis(self, command, env, probe):
        server = self.start(command, env)
        server.until(lambda: "Ready to accept" in server.stdout)
        assert self.passes(probe, env)
        settings = self.redis.config_get("appendonly") | self.redis.config_get("maxmemory-policy")
        assert settings == {"appendonly": "yes", "maxmemory-policy": "noeviction"}
        assert not self.passes(probe, env | {"REDISCLI_AUTH": "wrong"})
        assert SECRET not in Path(f"/proc/{server.pid}/cmdline").read_text()

    def start_api(self, arguments, env):
        api = self.start([*COMMAND, *arguments], env)
        api.until(lambda: "serving at" in api.stdout)
        return self.stack.enter_context(Client(f"127.0.0.1:{self.api_port}", api_key=SECRET))


@pytest.fixture
def host(tmp_path):
    system_redis()
    with contextlib.ExitStack() as stack:
        yield Host(tmp_path, stack)


def test_the_compose_services_score_a_pair(host):
    api, worker, store = (COMPOSE[name] for name in ("api", "worker", "redis"))
    host.start_redis(store["command"], store["environment"], ["sh", "-c", store["healthcheck"]["test"][1]])
    client = host.start_api(api["command"], api["environment"])
    assert host.passes(api["healthcheck"]["test"][1:], {})
    host.start([*COMMAND, *worker["command"]], worker["environment"])
    assert client.wait(client.submit(CARPHONE, CARPHONE_DISTORTED, **QUICK)["id"], timeout=300).pvs.frames == 5


def test_the_pods_score_a_pair_pass_their_probes_and_fill_the_key_that_keda_reads(host):
    host.extra = host.stack.enter_context(s3(host.folder, "your-bucket"))
    api, worker, store = (container(name) for name in ("api", "worker", "redis"))
    host.start_redis(store["command"], pod_environment("redis", SECRET), store["readinessProbe"]["exec"]["command"])
    client = host.start_api(api["args"], pod_environment("api", SECRET))
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        url = f"http://127.0.0.1:8000{api[probe]['httpGet']['path']}"
        assert host.passes(["python", "-c", f"import urllib.request as r; r.urlopen({url!r})"], {})

    ids = [client.submit(CARPHONE, CARPHONE, **QUICK, priority=priority)["id"] for priority in ("high", "low")]
    for name in ("worker", "gpu-worker"):
        assert host.redis.zcard(named("ScaledObject", name)["spec"]["triggers"][0]["metadata"]["listName"]) == 2

    probes = [worker[probe]["exec"]["command"] for probe in ("startupProbe", "livenessProbe")]
    assert not any(host.passes(probe, {}) for probe in probes)
    process = host.start([*COMMAND, *worker["args"]], pod_environment("worker", SECRET))
    assert all(client.wait(job_id, timeout=300).identical for job_id in ids)
    assert until(lambda: all(host.passes(probe, {}) for probe in probes))
    process.popen.terminate()
    assert process.popen.wait(120) == 0


def image_run(target, tmp_path, **settings):
    env = dict(pair.split("=") for kind, value in stage(target) if kind == "ENV" for pair in value.split())
    env = {name: value for name, value in env.items() if name.startswith("FRAMEGAUGE_")}
    assert json.loads(last(target, "ENTRYPOINT")) == ["framegauge"]
    return framegauge(*json.loads(last(target, "CMD")), env=environment(env, data_dir=tmp_path, **settings))


def test_the_cpu_image_will_not_serve_without_a_key(tmp_path):
    run = image_run("cpu", tmp_path, port=0)
    assert run.returncode == 2
    assert "set FRAMEGAUGE_API_KEY" in run.stderr


def test_the_cuda_images_worker_will_not_start_without_its_device(tmp_path):
    run = image_run("cuda", tmp_path, gpu_device=99)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "the cupy backend cannot run" in run.stderr

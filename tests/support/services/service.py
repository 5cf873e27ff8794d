"""Starts a real `framegauge serve` on a free loopback port, and real workers beside it.

with Service(tmp_path) as service:
    job = service.wait(service.submit(CARPHONE, CARPHONE_DISTORTED, metrics="psnr")["id"])
    service.http.get(f"/v1/jobs/{job['id']}/result")

Keyword arguments are settings: `max_side=100` is FRAMEGAUGE_MAX_SIDE=100. `backend="numpy"` starts much faster.
"""

import contextlib
import itertools
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import httpx

from tests.support.cli import COMMAND

DEADLINE = 300
QUICK = {"heartbeat_seconds": 0.1, "upkeep_seconds": 0.2, "min_free_bytes": 0}
_numbers = itertools.count()


def until(condition, what="the condition", deadline=DEADLINE):
    """The first true value of `condition()`."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < deadline, f"gave up waiting for {what}"
        time.sleep(min(0.5, 0.03 + waited / 10))
    return value


def environment(extra=None, **settings):
    """This process's, with none of the developer's own framegauge or AWS settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("FRAMEGAUGE_", "AWS_"))}
    return inherited | (extra or {}) | {f"FRAMEGAUGE_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    """A child whose output goes to files in `folder`."""

    def __init__(self, command, folder, env=None):
        Path(folder).mkdir(parents=True, exist_ok=True)
        stem = f"process-{next(_numbers)}"
        self._out, self._err = Path(folder, f"{stem}.out"), Path(folder, f"{stem}.err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.popen = subprocess.Popen(
                list(map(str, command)), stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=env
            )
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def log(self):
        return self._err.read_text()

    def events(self, name):
        lines = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == name]

    def until(self, condition, what="the condition"):
        """Like `until`, but fails at once, with the log, if the process ends."""

        def checked():
            has_ended = self.popen.poll() is not None
            value = condition()
            assert value or not has_ended, f"it ended before {what}:\n{self.log}"
            return value

        return until(checked, what)

    def stop(self, signum=signal.SIGINT):
        self.popen.send_signal(signum)
        try:
            return self.popen.wait(60)
        finally:
            self.popen.kill()


class Service(Process):
    def __init__(self, folder, *arguments, workers=1, port=0, env=None, command=COMMAND, **settings):
        self.folder, self.data_dir = Path(folder), Path(folder) / "data"
        self.settings, self._env, self._joined = QUICK | settings, env, contextlib.ExitStack()
        flags = ["--port", port, "--data-dir", self.data_dir, "--workers", workers]
        super().__init__([*command, "serve", *flags, *arguments], folder, environment(env, **self.settings))
        self.http = httpx.Client(timeout=DEADLINE, trust_env=False)
        try:
            self.url = self.until(lambda: re.search(r"serving at (\S+)", self.stdout), "it served")[1]
        except BaseException:
            self.stop()
            raise
        self.http.base_url = self.url
        if key := settings.get("api_key"):
            self.http.headers["Authorization"] = f"Bearer {key.split(',')[0]}"

    def stop(self, signum=signal.SIGINT):
        self._joined.close()
        self.http.close()
        return super().stop(signum)

    def inside(self, **settings):
        """The service's storage and submission, in this process, under other settings."""
        from framegauge_service.state import Service
        from framegauge_worker.settings import Settings

        return Service(
            Settings(**({"data_dir": self.data_dir, "redis_url": None, "store_url": None} | self.settings | settings))
        )

    def add_worker(self, command=(*COMMAND, "worker"), **settings):
        """A worker in a process of its own, once it has joined. It stops with the service."""
        env = environment(self._env, **({"data_dir": self.data_dir} | self.settings | settings))
        worker = self._joined.enter_context(Process(command, self.folder, env))
        worker.name = worker.until(lambda: worker.events("worker started"), "the worker started")[0]["worker"]
        return worker

    def post(self, src, pvs, headers=None, **fields):
        """The response to a form with two files, each a path or (name, bytes)."""
        pair = {"src": src, "pvs": pvs}
        files = {key: file if isinstance(file, tuple) else (file.name, file.read_bytes()) for key, file in pair.items()}
        data = {name: json.dumps(value) if name == "labels" else value for name, value in fields.items()}
        return self.http.post("/v1/jobs", files=files, data=data, headers=headers)

    def submit(self, src, pvs, **fields):
        response = self.post(src, pvs, **fields)
        assert response.status_code == 202, response.text
        return response.json()

    def job(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}").json()

    def wait(self, job_id, states=("finished", "failed", "canceled")):
        """The job, once it is in one of `states`."""
        return self.until(lambda: (job := self.job(job_id)).get("state") in states and job, f"the job was {states}")

    def result(self, job_id):
        job = self.wait(job_id)
        assert job["state"] == "finished", job["error"]
        return self.http.get(f"/v1/jobs/{job_id}/result").json()

"""The server that `serve` runs when it is given no Redis. Only the holder of the folder's lock starts one."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry

from framegauge.errors import FramegaugeError
from framegauge_service.server.redis_program import redis_program
from framegauge_worker import logs
from framegauge_worker.processes import die_with
from framegauge_worker.queue.connection import TIMEOUT_SECONDS, socket_path

STOP_SECONDS = 20


class EmbeddedRedis:
    def __init__(self, data_dir: Path) -> None:
        self._folder = data_dir / "redis"
        self._socket = socket_path(data_dir)
        self._client = Redis(
            unix_socket_path=str(self._socket), socket_timeout=TIMEOUT_SECONDS, retry=Retry(NoBackoff(), 0)
        )
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        for folder in (self._folder, self._socket.parent):
            _make_private(folder)
        with suppress(RedisError):  # one that a killed service left behind
            self._client.shutdown(nosave=True, now=True, force=True)
        if self._launch():
            return
        logs.warn("the embedded Redis could not load its files; they will be rebuilt from the store")
        shutil.rmtree(self._folder / "appendonlydir", ignore_errors=True)
        if not self._launch():
            raise FramegaugeError(f"the embedded Redis did not start; see {self._folder / 'log'}")

    @property
    def has_ended(self) -> bool:
        return self._process is None or self._process.poll() is not None

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_SECONDS)
            self._process.kill()
            self._process.wait()
        if self._socket.parent != self._folder:
            shutil.rmtree(self._socket.parent, ignore_errors=True)

    def _launch(self) -> bool:
        options = {
            "port": "0",
            "unixsocket": str(self._socket),
            "unixsocketperm": "600",
            "appendonly": "yes",
            "save": "",
            "maxmemory-policy": "noeviction",
            "loglevel": "warning",
        }
        arguments = [part for name, value in options.items() for part in (f"--{name}", value)]
        with (self._folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [redis_program(), *arguments],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C must not reach it before the workers have handed their jobs back
                preexec_fn=partial(die_with, os.getpid(), signal.SIGTERM) if sys.platform == "linux" else None,
            )
        while self._process.poll() is None:
            with suppress(RedisError):
                if self._client.ping() and self._client.info("server")["process_id"] == self._process.pid:
                    return True
            time.sleep(0.02)
        return False


def _make_private(folder: Path) -> None:
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise FramegaugeError(f"{folder} belongs to another user")
    folder.chmod(0o700)

"""The worker processes that `serve` starts, and starts again when they die."""

import os
import signal
import subprocess
import sys
import time

from framegauge.codecs.programs.supervisor import how_it_ended
from framegauge.engine.request import usable_cores
from framegauge.errors import InputError
from framegauge_worker import logs
from framegauge_worker.processes import stop_all
from framegauge_worker.settings import PREFIX, Settings

EXIT_CANNOT_START = 2
RESTART_SECONDS = 1
STOP_SECONDS = 15


class LocalWorkers:
    def __init__(self, settings: Settings) -> None:
        threads = settings.threads or -(-usable_cores() // max(1, settings.workers))
        own = {"DATA_DIR": str(settings.data_dir), "BACKEND": settings.backend, "THREADS": str(threads), "API_KEY": ""}
        self._environment = os.environ | {PREFIX + name: value for name, value in own.items()}
        self._started = time.monotonic()
        self._processes = [self._spawn() for _ in range(settings.workers)]
        self._first = set(self._processes)

    def restart_dead(self) -> None:
        for index, process in enumerate(self._processes):
            if (code := process.poll()) is None or time.monotonic() - self._started < RESTART_SECONDS:
                continue
            if code == EXIT_CANNOT_START and process in self._first:  # later on, its GPU may just be away
                raise InputError("a worker cannot start, for the reason logged above")
            logs.warn("worker died", error=f"it {how_it_ended(code)}")
            self._processes[index], self._started = self._spawn(), time.monotonic()

    def stop(self) -> None:
        """Each hands its job back to the queue, for the next start."""
        stop_all(self._processes, signal.SIGINT, STOP_SECONDS)

    def _spawn(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-m", "framegauge_worker", str(os.getpid())]
        return subprocess.Popen(command, env=self._environment, stdin=subprocess.DEVNULL, start_new_session=True)

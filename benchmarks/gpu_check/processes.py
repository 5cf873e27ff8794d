"""Runs the check's steps as processes, each within its own time limit and that of the whole check."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tests.support.services.service import environment

ROOT = Path(__file__).parents[2]
GRACE_SECONDS = 5
LINES_SHOWN = 25


class StepError(Exception):
    """A step failed. The others still run."""


@dataclass(frozen=True)
class Finished:
    stdout: str
    seconds: float
    cpu_seconds: float


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._ends = time.monotonic() + seconds

    def run(self, command: list[object], seconds: float = float("inf"), **settings: str) -> Finished:
        """Raises `StepError` unless it exits with 0 in time. `settings` are framegauge's."""
        began = time.monotonic()
        seconds = min(seconds, self._ends - began)
        if seconds <= 0:
            raise StepError("no time was left for it")
        with (
            tempfile.TemporaryFile("w+", errors="replace") as out,
            tempfile.TemporaryFile("w+", errors="replace") as err,
        ):
            streams = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
            child = subprocess.Popen(
                list(map(str, command)),
                cwd=ROOT,
                env=environment(device_setting(), **settings),
                process_group=0,
                **streams,
            )
            cpu_seconds = _wait(child, seconds)
            took = time.monotonic() - began
            out.seek(0), err.seek(0)
            stdout, stderr = out.read(), err.read()
        if child.returncode or took > seconds:
            ending = f"was stopped after {seconds:.0f} s" if took > seconds else f"exited with {child.returncode}"
            raise StepError("\n".join([f"it {ending}", *(stdout + stderr).splitlines()[-LINES_SHOWN:]]))
        return Finished(stdout, took, cpu_seconds)


def device_setting() -> dict[str, str]:
    """The one setting of the user's that the steps take."""
    return {name: value for name, value in os.environ.items() if name == "FRAMEGAUGE_GPU_DEVICE"}


def _wait(child: subprocess.Popen, seconds: float) -> float:
    """Its CPU time. Past `seconds` it is interrupted, so that it can stop what it started, and then killed."""

    def send(signum: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signum)

    alarms = [
        threading.Timer(seconds, send, [signal.SIGINT]),
        threading.Timer(seconds + GRACE_SECONDS, send, [signal.SIGKILL]),
    ]
    for alarm in alarms:
        alarm.start()
    try:
        _, status, usage = os.wait4(child.pid, 0)
    except KeyboardInterrupt:
        send(signal.SIGINT)
        raise
    finally:
        for alarm in alarms:
            alarm.cancel()
    child.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime

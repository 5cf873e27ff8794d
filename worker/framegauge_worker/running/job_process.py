"""The process that runs a worker's jobs, so that the worker can kill a job and outlive its crash.

On the CPU each job gets a new one. On a GPU it stays from job to job, since CUDA is slow to start and cannot be forked.
"""

import gc
import logging
import multiprocessing
import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import cast

from pydantic import BaseModel

from framegauge.codecs.programs.supervisor import how_it_ended
from framegauge_worker import logs
from framegauge_worker.errors import DeviceError
from framegauge_worker.processes import die_with
from framegauge_worker.records import Job
from framegauge_worker.running import device
from framegauge_worker.running.attempt import run_attempt
from framegauge_worker.running.progress import SharedProgress
from framegauge_worker.settings import Settings

_TRY_ONE_KERNEL, _TRY_EVERY_KERNEL = b"one", b"every"


class Report(BaseModel):
    crash: str | None = None
    """How the process ended, if it did so before it could report."""
    device_fault: str | None = None
    is_reusable: bool = False
    """The process is fit for another job."""


class JobProcess:
    """Each request gets one report."""

    def __init__(self, settings: Settings) -> None:
        self.progress = SharedProgress.allocate()
        self.jobs = 0
        self._pipe, theirs = multiprocessing.Pipe()
        arguments = (os.getpid(), theirs, settings, self.progress)
        self._process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
        self._process.start()
        self.pid = cast(int, self._process.pid)
        theirs.close()

    def run(self, job: Job) -> None:
        self.jobs += 1
        self.progress.is_recording = False
        self.progress.report(0)
        self._send(job.encode())

    def try_device(self, *, check_everything: bool) -> None:
        self._send(_TRY_EVERY_KERNEL if check_everything else _TRY_ONE_KERNEL)

    def report(self, seconds: float) -> Report | None:
        """None where there is none within `seconds`."""
        try:
            return Report.model_validate_json(self._pipe.recv_bytes()) if self._pipe.poll(seconds) else None
        except (EOFError, OSError):
            return Report(crash=self.end())

    def end(self) -> str:
        """Kills it, with whatever it started, and says how it ended."""
        if not self._pipe.closed:
            self._process.kill()  # it may not have made its group yet
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.join()
            self._pipe.close()
        return how_it_ended(cast(int, self._process.exitcode))

    def _send(self, request: bytes) -> None:
        with suppress(OSError):  # it has died, and `report` says so
            self._pipe.send_bytes(request)


def _serve(parent: int, pipe: Connection, settings: Settings, progress: SharedProgress) -> None:
    """Until it is killed. Signals are for the worker, which decides what becomes of the job."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.setpgrp()
    die_with(parent)
    try:
        while True:
            request = pipe.recv_bytes()
            if request in (_TRY_ONE_KERNEL, _TRY_EVERY_KERNEL):
                report = Report(device_fault=device.device_fault(check_everything=request == _TRY_EVERY_KERNEL))
            else:
                report = _run(Job.model_validate_json(request), settings, progress)
            pipe.send_bytes(report.model_dump_json().encode())
    except BaseException:
        logs.event("the job's process failed", level=logging.ERROR, trace=True)
        os._exit(1)


def _run(job: Job, settings: Settings, progress: SharedProgress) -> Report:
    try:
        went_as_planned = run_attempt(job, settings, progress)
    except DeviceError as error:
        return Report(device_fault=str(error))
    if went_as_planned and settings.backend == device.BACKEND:
        with suppress(Exception):  # the job has ended, and a new process will look at the device
            gc.collect()
            device.release_memory()
            return Report(is_reusable=True)
    return Report()

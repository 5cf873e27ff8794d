"""Keeps a job within its limits, and keeps jobs away from a device that has failed."""

import time
from collections.abc import Callable
from functools import partial

from framegauge_worker import logs
from framegauge_worker.errors import DeviceError
from framegauge_worker.processes import resident_bytes
from framegauge_worker.queue import lifecycle
from framegauge_worker.queue.ledger import Change
from framegauge_worker.queue.lifecycle import Failure
from framegauge_worker.records import Job
from framegauge_worker.running import device
from framegauge_worker.running.job_process import JobProcess, Report
from framegauge_worker.running.progress import SharedProgress
from framegauge_worker.settings import Settings

LOOK_SECONDS = 0.1
PAUSE_BEATS = 4
MOST_DOUBLINGS = 6

Watch = Callable[[SharedProgress | None], None]
"""Called several times a second during any wait, with the progress of the job if it runs. It raises to end the wait."""


class Supervisor:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._uses_device = settings.backend == device.BACKEND
        self._process: JobProcess | None = None
        self._faults_in_a_row = 0
        self.device_fault: str | None = None
        """Set from a fault until the device has passed its parity check again."""

    def run(self, job: Job, watch: Watch) -> Change | None:
        """What must become of the job, or None where its process has recorded that."""
        began = time.monotonic()
        try:
            if self._uses_device and self._device_fails(watch):
                return lifecycle.handed_back
            ending = self._attempt(job, began, watch)
            if isinstance(ending, Failure):
                self.close()
                if not (self._uses_device and self._device_fails(watch)):
                    logs.warn("attempt failed", job_id=job.id, error=ending.message)
                    return partial(lifecycle.failed, failure=ending)
            elif ending.device_fault is not None:
                self._mark_fault(ending.device_fault)
            else:
                self._faults_in_a_row = 0
                if not ending.is_reusable:
                    self.close()
                return None
            return partial(lifecycle.lost_its_device, cause=self.device_fault or "")
        except BaseException:
            self.close()
            raise

    def await_device(self, watch: Watch) -> None:
        """Returns once the worker is fit for a job, with CUDA started if it uses that."""
        if self._uses_device and self._process is None and self.device_fault is None:
            self._device_fails(watch)
        if self.device_fault is None:
            return
        # A device that passes the check and fails in every job must not work its way through the queue.
        beats = PAUSE_BEATS * 2 ** min(self._faults_in_a_row - 1, MOST_DOUBLINGS)
        self._pause(beats, watch)
        deadline = time.monotonic() + self._settings.device_wait_seconds
        while self._device_fails(watch):
            if time.monotonic() > deadline:
                raise DeviceError(f"the GPU has not come back: {self.device_fault}")
            self._pause(PAUSE_BEATS, watch)
        self.device_fault = None
        logs.event("device works again")

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.end()

    def _attempt(self, job: Job, began: float, watch: Watch) -> Report | Failure:
        process = self._process = self._process or JobProcess(self._settings)
        process.run(job)
        while (report := process.report(LOOK_SECONDS)) is None:
            watch(process.progress)
            if failure := self._broken_limit(job, process, time.monotonic() - began):
                if failure.code != "memory_limit" or process.jobs == 1:
                    return failure
                self.close()  # the memory may be what earlier jobs left, so a new process decides
                return self._attempt(job, began, watch)
        return report if report.crash is None else Failure("crashed", f"the job's process {report.crash}", True)

    def _broken_limit(self, job: Job, process: JobProcess, seconds: float) -> Failure | None:
        limits, memory = job.limits, self._settings.job_memory_bytes
        if seconds > limits.job_seconds:
            return Failure("time_limit", f"the job ran past its time limit of {limits.job_seconds:g} s")
        if resident_bytes(process.pid) > memory:
            return Failure("memory_limit", f"the job went past its memory limit of {memory.human_readable()}")
        if time.monotonic() - process.progress.last_tick > limits.stall_seconds:
            return Failure("hung", f"the job made no progress for {limits.stall_seconds:g} s", is_transient=True)
        return None

    def _device_fails(self, watch: Watch) -> bool:
        """Tries the device with one kernel, or after a fault with the whole parity check."""
        is_new, seconds = self._process is None, self._settings.device_wait_seconds
        process = self._process = self._process or JobProcess(self._settings)
        process.try_device(check_everything=self.device_fault is not None)
        deadline = time.monotonic() + seconds
        while (report := process.report(LOOK_SECONDS)) is None and time.monotonic() < deadline:
            watch(None)
        if report is None:
            self._mark_fault(f"it gave no answer for {seconds:g} s")
        elif report.crash is not None and not is_new:  # something killed it while it was idle
            self.close()
            return self._device_fails(watch)
        elif report.crash is not None or report.device_fault is not None:
            self._mark_fault(report.device_fault or f"the process that tried it {report.crash}")
        return self._process is None

    def _mark_fault(self, fault: str) -> None:
        if self.device_fault is None:
            self._faults_in_a_row += 1
            logs.warn("device fault", error=fault)
        self.device_fault = fault
        self.close()  # CUDA recovers only in a new process

    def _pause(self, beats: int, watch: Watch) -> None:
        until = time.monotonic() + beats * self._settings.heartbeat_seconds
        while time.monotonic() < until:
            watch(None)
            time.sleep(LOOK_SECONDS)

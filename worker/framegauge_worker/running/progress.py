"""What a job's process tells its parent, through shared memory, so that measuring never waits for Redis."""

import mmap
import time

_PROGRESS, _TIME, _RECORDING = range(3)


class SharedProgress:
    def __init__(self) -> None:
        self._cells = memoryview(mmap.mmap(-1, 3 * 8)).cast("d")
        self.reset()

    def reset(self) -> None:
        self._cells[_PROGRESS] = self._cells[_RECORDING] = 0
        self.tick()

    def tick(self) -> None:
        self._cells[_TIME] = time.monotonic()

    def report(self, share: float) -> None:
        self._cells[_PROGRESS] = share
        self.tick()

    def begin_recording(self) -> None:
        """The job is about to leave `running` by its own process's doing."""
        self._cells[_RECORDING] = 1

    @property
    def share(self) -> float:
        return self._cells[_PROGRESS]

    @property
    def quiet_seconds(self) -> float:
        return time.monotonic() - self._cells[_TIME]

    @property
    def is_recording(self) -> bool:
        return bool(self._cells[_RECORDING])

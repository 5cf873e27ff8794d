"""What a job's process tells its parent, through shared memory, so that measuring never waits for Redis."""

import ctypes
import mmap
import time
from typing import Self


class SharedProgress(ctypes.Structure):
    """`is_recording` means that the job is about to leave `running` by its own process's doing."""

    _fields_ = (("share", ctypes.c_double), ("last_tick", ctypes.c_double), ("is_recording", ctypes.c_bool))

    @classmethod
    def allocate(cls) -> Self:
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))

    def tick(self) -> None:
        self.last_tick = time.monotonic()

    def report(self, share: float) -> None:
        self.share = share
        self.tick()

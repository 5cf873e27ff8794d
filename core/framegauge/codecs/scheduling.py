"""Run as root, SVT-AV1 moves its caller and its own threads to real-time priority, which starves the machine."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_THREADS = Path("/proc/self/task")


@contextmanager
def keeping_priority() -> Iterator[None]:
    """Put the calling thread, and any that start meanwhile, back under the caller's scheduling policy."""
    if not _THREADS.is_dir():
        yield
        return
    policy, priority, before = os.sched_getscheduler(0), os.sched_getparam(0), set(_THREADS.iterdir())
    try:
        yield
    finally:
        # The caller comes last, so that it is not left waiting behind the others.
        for thread in [*(int(path.name) for path in set(_THREADS.iterdir()) - before), 0]:
            with suppress(ProcessLookupError):
                if os.sched_getscheduler(thread) != policy:
                    os.sched_setscheduler(thread, policy, priority)

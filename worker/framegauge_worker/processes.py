"""Small tools for child processes."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from framegauge.errors import FramegaugeError

T = TypeVar("T")

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def die_with(parent: int, signum: int = signal.SIGKILL) -> None:
    """Have this process get `signum` when `parent` ends, however it ends."""
    if _prctl is None:
        threading.Thread(target=_watch_parent, args=(parent, signum), daemon=True).start()
        return
    _prctl(_PR_SET_PDEATHSIG, int(signum))
    if os.getppid() != parent:
        os.kill(os.getpid(), signum)


def _watch_parent(parent: int, signum: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signum)


def resident_bytes(pid: int) -> int:
    """Zero for a process that has ended."""
    try:
        if sys.platform == "linux":
            return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return int(subprocess.run(["ps", "-o", "rss=", "-p", str(pid)], capture_output=True, check=False).stdout) << 10
    except (OSError, ValueError):
        return 0


def in_child(function: Callable[[], T]) -> T:
    """The value of `function`, run in a fork. CUDA and obstore do not survive a fork, so parents avoid them."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), die_with, (os.getpid(),)) as child:
        try:
            return child.submit(function).result()
        except FramegaugeError:
            raise
        except Exception as error:
            raise FramegaugeError(f"a start-up check failed: {error}") from None


def stop_all(processes: Sequence[subprocess.Popen[bytes]], signum: int, seconds: float) -> None:
    """Those that have not ended `seconds` after the signal are killed."""
    for process in processes:
        process.send_signal(signum)
    deadline = time.monotonic() + seconds
    for process in processes:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0.0, deadline - time.monotonic()))
        process.kill()
        process.wait()

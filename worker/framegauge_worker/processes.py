"""Small tools for child processes."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from framegauge.errors import FramegaugeError, InputError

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


def in_child(function: Callable[[], Any]) -> Any:
    """The JSON value of `function`, run in a fork. CUDA and obstore do not survive a fork, so parents avoid them."""
    reader, writer = os.pipe()
    parent, pid = os.getpid(), os.fork()
    if pid == 0:
        try:
            die_with(parent)
            try:
                answer = {"value": function()}
            except Exception as error:
                answer = {"error": str(error), "is_input": isinstance(error, InputError)}
            os.write(writer, json.dumps(answer).encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        text = pipe.read()
    _, status = os.waitpid(pid, 0)
    if not text:
        raise FramegaugeError(f"a start-up check {how_it_ended(os.waitstatus_to_exitcode(status))}")
    answer = json.loads(text)
    if "error" in answer:
        raise (InputError if answer["is_input"] else FramegaugeError)(answer["error"])
    return answer["value"]


def how_it_ended(code: int) -> str:
    return f"ended with signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with exit code {code}"

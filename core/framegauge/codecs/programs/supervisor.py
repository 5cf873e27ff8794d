"""The process behind a `Workspace`. It outlives its parent for long enough to clean up, even after a SIGKILL.

Each line of stdin is a command to run, as JSON, and is answered by a line of stdout. An empty line, or the end of
stdin, means stop: every descendant is killed and the folder removed. It is a script, and needs no other package.
"""

import ctypes
import io
import json
import os
import resource
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

LOOK_SECONDS = 0.5
IDLE_SHARE = 0.01
"""Of one core. A program that only polls stays below it."""
KEPT_BYTES = 1 << 16
_PR_SET_CHILD_SUBREAPER = 36


class Usage(NamedTuple):
    cpu_seconds: float
    resident_bytes: int


class Limits(NamedTuple):
    seconds: float
    idle_seconds: float | None
    memory_bytes: int | None


def main(folder: str) -> None:
    for signum in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(signum, lambda *_: sys.exit())
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)  # a daemon stays our descendant
    requests = io.FileIO(0)  # unbuffered, so that `select` sees a stop that comes right behind a command
    try:
        while line := requests.readline().strip():
            arguments, limits = json.loads(line)
            print(json.dumps(_run(arguments, folder, Limits(*limits))), flush=True)
    finally:
        for _ in range(20):  # a workspace within this one may still be ending its command
            shutil.rmtree(folder, ignore_errors=True)
            if not os.path.lexists(folder):
                break
            time.sleep(0.1)


def _run(arguments: list[str], folder: str, limits: Limits) -> dict[str, object]:
    before, pipe = _reaped_cpu_seconds(), subprocess.PIPE
    try:
        child = subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=pipe,
            stderr=pipe,
            cwd=folder,
            env=os.environ | {"TMPDIR": folder, "PWD": folder},
            start_new_session=True,
        )
    except OSError as error:
        return {"fault": f"could not be started ({error.strerror})"}
    with child:
        assert child.stdout and child.stderr
        said = {child.stdout.fileno(): b"", child.stderr.fileno(): b""}
        try:
            fault = _watch(child, said, limits)
        finally:
            _kill_all(child)
        while _listen(said, list(said), 0):
            pass
    stdout, stderr = (text.decode(errors="replace") for text in said.values())
    return {"fault": fault, "stdout": stdout, "stderr": stderr, "cpu_seconds": _reaped_cpu_seconds() - before}


def _watch(child: "subprocess.Popen[bytes]", said: dict[int, bytes], limits: Limits) -> str | None:
    """What went wrong, if anything."""
    began = looked = busy_at = time.monotonic()
    cpu_when_busy, pipes = 0.0, list(said)
    while (code := child.poll()) is None:
        _listen(said, pipes, LOOK_SECONDS / 10 if pipes else 0.002)
        if select.select([sys.stdin], [], [], 0)[0]:
            sys.exit()
        if (now := time.monotonic()) - looked < LOOK_SECONDS:
            continue
        looked, usages = now, _descendants().values()
        if now - began > limits.seconds:
            return f"was stopped at its timeout of {limits.seconds:g} s"
        if limits.memory_bytes and sum(usage.resident_bytes for usage in usages) > limits.memory_bytes:
            return f"went past the memory limit of {limits.memory_bytes >> 20} MiB"
        if limits.idle_seconds and usages:
            cpu = sum(usage.cpu_seconds for usage in usages)
            if abs(cpu - cpu_when_busy) > IDLE_SHARE * limits.idle_seconds:
                cpu_when_busy, busy_at = cpu, now
            elif now - busy_at > limits.idle_seconds:
                return f"hung: it was idle for {limits.idle_seconds:g} s, and has no timeout of its own"
    return how_it_ended(code) if code else None


def how_it_ended(code: int) -> str:
    return f"ended with signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with exit code {code}"


def _listen(said: dict[int, bytes], pipes: list[int], seconds: float) -> bool:
    """Keep the end of what came, and say whether anything did. A pipe that has closed leaves `pipes`."""
    heard = False
    for pipe in select.select(pipes, [], [], seconds)[0]:
        if chunk := os.read(pipe, 1 << 16):
            said[pipe], heard = (said[pipe] + chunk)[-KEPT_BYTES:], True
        else:
            pipes.remove(pipe)
    return heard


def _kill_all(child: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG)[0] == 0:
                for pid in _descendants():
                    with suppress(ProcessLookupError):
                        os.kill(pid, signal.SIGKILL)
                os.wait()


def _descendants() -> dict[int, Usage]:
    """None are found where there is no /proc."""
    children: dict[int, dict[int, Usage]] = {}
    ticks, page = os.sysconf("SC_CLK_TCK"), os.sysconf("SC_PAGE_SIZE")
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            fields = (process / "stat").read_bytes().rpartition(b")")[2].split()  # from field 3 of proc_pid_stat(5)
            usage = Usage(sum(map(int, fields[11:15])) / ticks, int(fields[21]) * page)
            children.setdefault(int(fields[1]), {})[int(process.name)] = usage
    found: dict[int, Usage] = {}
    parents = [os.getpid()]
    while parents:
        own = children.pop(parents.pop(), {})
        found |= own
        parents += own
    return found


def _reaped_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main(sys.argv[1])

"""Compiles a .cu text with g++ and AddressSanitizer, and launches its kernels in that program."""

import atexit
import fcntl
import functools
import hashlib
import os
import struct
import subprocess
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
CACHE = HERE.parents[2] / ".pytest_cache" / "cuda-on-host"
COMPILER = [
    *(
        "g++",
        "-std=c++20",
        "-O1",
        "-finline-functions",
        "-finline-small-functions",
        "-ffp-contract=off",
        "-fcf-protection=none",
        "-U_FORTIFY_SOURCE",
    ),
    "-fsanitize=address,alignment,bounds,signed-integer-overflow,shift,integer-divide-by-zero,float-cast-overflow",
    "-fno-sanitize-recover=all",
]
SANITIZER = "detect_leaks=0:detect_stack_use_after_return=0:redzone=2048:quarantine_size_mb=4:symbolize=0"


class KernelFaultError(Exception):
    """A kernel did what CUDA leaves undefined."""


class Parameter(NamedTuple):
    role: str
    """`in` or `out` for an array, and `value` for a scalar."""
    dtype: np.dtype


def build(source, names):
    """The program's path. It is kept under the hash of its text, for every process of this and later runs."""
    shim, server = ((HERE / name).read_text() for name in ("cuda_shim.h", "launch_server.h"))
    # The sanitizer guards a template's shared arrays only inside an unnamed namespace.
    text = f"{shim}{server}namespace {{\n{source}\n}}\nint main() {{ return shim::serve<{', '.join(names)}>(); }}\n"
    program = CACHE / hashlib.sha256(f"{COMPILER}{text}".encode()).hexdigest()[:24]
    CACHE.mkdir(parents=True, exist_ok=True)
    with program.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not program.exists():
            draft = program.with_suffix(".draft")
            command = [*COMPILER, "-x", "c++", "-", "-o", draft]
            compiled = subprocess.run(command, input=text, text=True, capture_output=True, check=False)
            assert compiled.returncode == 0, compiled.stderr
            draft.rename(program)
    return program


class Program:
    def __init__(self, source, names):
        self._path, self._names = build(source, names), names
        self._lock = threading.Lock()
        self._start()
        atexit.register(self._stop)

    def launch(self, name, grid, block, values, backwards=False):
        """Run a kernel on copies of `values`, and return what it left in each `out` array."""
        written = [parameter.role == "out" for parameter in self.parameters[name]]
        request = [struct.pack("9I", self._names.index(name), backwards, len(values), *grid, *block)]
        for value, returned in zip(values, written, strict=True):
            request += [struct.pack("2I", value.nbytes, returned), value.tobytes()]
        with self._lock:
            with suppress(BrokenPipeError):
                self._process.stdin.write(b"".join(request))
                self._process.stdin.flush()
            replies = [self._process.stdout.read(v.nbytes) for v, out in zip(values, written, strict=True) if out]
            if not self._process.stdout.read(1):
                report = self._stop()
                self._start()
                raise KernelFaultError(f"{name}: {report}")
        return replies

    def _start(self):
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        environment = {**os.environ, "ASAN_OPTIONS": SANITIZER}
        self._process = subprocess.Popen(
            [self._path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._errors, env=environment
        )
        self.parameters = {}
        for name in self._names:
            words = [word.split(":") for word in self._process.stdout.readline().decode().split()]
            assert words, self._stop()
            self.parameters[name] = [Parameter(role, np.dtype(code)) for role, code in words]

    def _stop(self):
        """End the program, and return what it wrote to stderr."""
        self._process.kill()
        self._process.communicate()
        with self._errors:
            self._errors.seek(0)
            return self._errors.read(2000).decode(errors="replace")


program_for = functools.cache(Program)

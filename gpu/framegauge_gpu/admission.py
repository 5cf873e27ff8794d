"""No kernel's numbers are used on a device before it has passed its parity check there.

A kernel is checked when it is first run, so a command compiles only what it uses. Passes are kept in the user's
cache folder, as an empty file each.
"""

import functools
import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from framegauge_gpu.backend import Backend, BackendUnavailableError, family_of, tuned_version
from framegauge_gpu.parity import Check, array_types, problem_with, short_cases, short_check

SLOW_CHECK_SECONDS = 2.0
_PACKAGE = Path(__file__).parent
_SOURCE_SUFFIXES = (".py", ".cu", ".cuh", ".csv")


class ParityError(BackendUnavailableError):
    """A kernel failed its check on the device. From then on, `get_backend` refuses the device."""


class Admission:
    """What has passed on the device of `backend`, which itself runs kernels unchecked."""

    def __init__(self, backend: Backend) -> None:
        self.refusal: ParityError | None = None
        self._backend = backend
        self._folder = cache_folder() / _digest(*backend.identity(), _version(), _sources_digest())
        self._admitted: set[tuple[Any, ...]] = set()
        self._outcomes: dict[str, str | None] = {}
        self._lock = threading.RLock()
        self._seconds_spent = 0.0

    def admit(self, kernel: Callable[..., Any], arguments: Sequence[Any]) -> None:
        """Raises `ParityError` unless `kernel` is right for arrays of these types."""
        signature = (kernel, array_types(arguments))
        if signature not in self._admitted:
            if problem := self.problem(_name(*signature), functools.partial(self._check_kernel, *signature)):
                raise self._refuse(problem)
            self._admitted.add(signature)

    def problem(self, name: str, check: Callable[[], str | None]) -> str | None:
        """What `check` finds wrong, or None. It runs once in a process at most, and not where it has passed before.

        `name` must say all that the outcome depends on, besides the device, its software and this package.
        """
        with self._lock:
            if name not in self._outcomes:
                passed_before = os.access(self._folder / _digest(name), os.F_OK)
                self._note(name, None if passed_before else check())
            return self._outcomes[name]

    def check_everything(self) -> Check:
        """Checks every kernel, whatever is remembered. A failure withdraws all of this device's passes."""
        with self._lock, self._saying_if_slow():
            check = short_check(self._backend)
            if check.problems:
                self._admitted.clear()
                self._outcomes.clear()
                shutil.rmtree(self._folder, ignore_errors=True)
                self._refuse(check.problems[0])
            else:
                for signature in check.signatures:
                    self._note(_name(*signature), None)
            return check

    def _check_kernel(self, kernel: Callable[..., Any], types: tuple[Any, ...]) -> str | None:
        cases = [case for case in short_cases(family_of(kernel)) if case.kernel is kernel]
        if not cases and tuned_version(self._backend.tuned_package, kernel) is not kernel:
            return f"{kernel.__name__} has no cases"
        alike = [case for case in cases if array_types(case.args) == types]
        # In the middle of a run, a lack of memory calls for smaller batches, and says nothing about the kernel.
        problems = (problem_with(self._backend, case, raise_if_full=True) for case in alike or cases)
        with self._saying_if_slow():
            return next(filter(None, problems), None)

    def _note(self, name: str, problem: str | None) -> None:
        self._outcomes[name] = problem
        if problem is None:
            with suppress(OSError):  # then the next process checks again
                self._folder.mkdir(parents=True, exist_ok=True)
                (self._folder / _digest(name)).touch()

    def _refuse(self, problem: str) -> ParityError:
        index = (self._backend.describe_device() or {})["index"]
        error = ParityError(f"CUDA device {index} failed its parity check: {problem}")
        self.refusal = self.refusal or error
        return error

    @contextmanager
    def _saying_if_slow(self) -> Iterator[None]:
        message = "compiling and checking CUDA kernels; later runs will not wait for these"
        notice = threading.Timer(max(SLOW_CHECK_SECONDS - self._seconds_spent, 0), say_once, [message])
        began = time.monotonic()
        notice.start()
        try:
            yield
        finally:
            notice.cancel()
            self._seconds_spent += time.monotonic() - began


def cache_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(cache), "framegauge", "parity")  # noqa: PTH111, as Path's raises with no home


@functools.cache
def say_once(message: str) -> None:
    print(f"framegauge: {message}", file=sys.stderr)


def _name(kernel: Callable[..., Any], types: tuple[Any, ...]) -> str:
    return f"{kernel.__module__}.{kernel.__name__}{types}"


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _version() -> str | None:
    from importlib import metadata  # slow to import, and the CPU backends have no use for it

    with suppress(metadata.PackageNotFoundError):  # as in a checkout that is run by PYTHONPATH
        return metadata.version("framegauge")
    return None


@functools.cache
def _sources_digest() -> str:
    """Of the kernels, their definitions and their cases."""
    paths = sorted(path for folder in ("cuda", "reference", "cases") for path in (_PACKAGE / folder).rglob("*.*"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.suffix in _SOURCE_SUFFIXES)).hexdigest()

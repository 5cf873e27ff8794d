"""Chooses a backend by name, and vets a device before anything is measured on it."""

import ctypes
import functools
import importlib
import importlib.util
import os
import sys
import threading

from framegauge_gpu.backend import Backend, BackendUnavailableError, NumbaBackend
from framegauge_gpu.parity import one_line, short_check

BACKEND_NAMES = ("auto", "cupy", "numba", "numpy")
DEVICE_VARIABLE = "FRAMEGAUGE_GPU_DEVICE"
SLOW_CHECK_SECONDS = 5.0
_CUDA_ERROR_NO_DEVICE = 100

_vetting = threading.Lock()
_checked_elsewhere = threading.Event()


class NoDeviceError(BackendUnavailableError):
    """This machine is not set up for CUDA, which is no fault unless CUDA was asked for."""


def get_backend(name: str = "auto") -> Backend:
    """The backend called `name`. `auto` is CuPy where a device answers and passes its check, and Numba otherwise.

    `auto` and `cupy` may start CUDA, which a forked child cannot inherit: call this after the fork.
    """
    if name not in BACKEND_NAMES:
        raise BackendUnavailableError(f"unknown backend {name!r}; choose from {', '.join(BACKEND_NAMES)}")
    if name in ("numpy", "numba"):
        return Backend() if name == "numpy" else NumbaBackend()
    with _vetting:
        refusal = _refusal(os.getpid(), os.environ.get(DEVICE_VARIABLE))
        if refusal is None:
            return device_backend()
    if name == "cupy":
        raise BackendUnavailableError(f"the cupy backend cannot run: {refusal}")
    if not isinstance(refusal, NoDeviceError):
        _say_once(f"the GPU is not used, and the CPU is: {refusal}")
    return NumbaBackend()


def skip_parity_check() -> None:
    """For a process whose device has just passed the check in another."""
    _checked_elsewhere.set()


def device_index() -> int:
    """The device that the setting names, as CUDA numbers those that it can see."""
    setting = os.environ.get(DEVICE_VARIABLE, "").strip() or "0"
    if not setting.isdecimal():
        raise BackendUnavailableError(f"{DEVICE_VARIABLE} is a device's number, such as 0, not {setting!r}")
    return int(setting)


def device_backend() -> Backend:
    """The CuPy backend, unchecked. Raises `BackendUnavailableError` where the device does not answer."""
    index = device_index()
    if not driver_installed():
        raise NoDeviceError("there is no NVIDIA driver, so no CUDA device")
    if "cupy" not in sys.modules and importlib.util.find_spec("cupy") is None:
        raise NoDeviceError("CuPy is not installed; install framegauge[cuda12] or framegauge[cuda13]")
    try:
        count = importlib.import_module("cupy").cuda.runtime.getDeviceCount()
        if index < count:
            backend: Backend = importlib.import_module("framegauge_gpu.cuda._backend").CupyBackend(index)
            return backend
    except Exception as error:
        if getattr(error, "status", None) != _CUDA_ERROR_NO_DEVICE:
            raise BackendUnavailableError(f"CUDA does not start ({one_line(error)})") from error
        count = 0
    if not count:
        raise NoDeviceError("there is no CUDA device")
    raise BackendUnavailableError(f"{DEVICE_VARIABLE} is {index}, and the last CUDA device is {count - 1}")


def driver_installed() -> bool:
    """Asked first, because importing CuPy takes most of a second. Loading the library does not start CUDA."""
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@functools.cache
def _refusal(process: int, setting: str | None) -> BackendUnavailableError | None:
    """Why the device cannot be used. The arguments are what the answer depends on."""
    try:
        backend = device_backend()
    except BackendUnavailableError as error:
        return error
    if _checked_elsewhere.is_set():
        return None
    notice = threading.Timer(SLOW_CHECK_SECONDS, _say_once, ["compiling the CUDA kernels, which CuPy then keeps"])
    notice.start()
    try:
        problems = short_check(backend).problems
    finally:
        notice.cancel()
    if problems:
        return BackendUnavailableError(f"CUDA device {device_index()} failed its parity check: {problems[0]}")
    return None


@functools.cache
def _say_once(message: str) -> None:
    print(f"framegauge: {message}", file=sys.stderr)

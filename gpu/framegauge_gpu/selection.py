"""Chooses a backend by name, and vets a device before anything is measured on it."""

import ctypes
import functools
import gc
import importlib
import importlib.util
import os
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

from framegauge_gpu.admission import Admission, ParityError, say_once
from framegauge_gpu.backend import Backend, BackendUnavailableError, NumbaBackend
from framegauge_gpu.parity import one_line

T = TypeVar("T")

BACKEND_NAMES = ("auto", "cupy", "numba", "numpy")
DEVICE_VARIABLE = "FRAMEGAUGE_GPU_DEVICE"
_CUDA_ERROR_NO_DEVICE = 100

_starting = threading.Lock()


class NoDeviceError(BackendUnavailableError):
    """This machine is not set up for CUDA, which is no fault unless CUDA was asked for."""


def get_backend(name: str = "auto", *, check_everything: bool = False) -> Backend:
    """The backend called `name`. `auto` is CuPy where a device answers and has failed no check, and Numba otherwise.

    The CuPy backend checks each kernel before its first use, and `run` raises `ParityError` if that fails: see
    `with_backend`. `auto` and `cupy` may start CUDA, which a forked child cannot inherit: call this after the fork.
    """
    if name not in BACKEND_NAMES:
        raise BackendUnavailableError(f"unknown backend {name!r}; choose from {', '.join(BACKEND_NAMES)}")
    if name in ("numpy", "numba"):
        return Backend() if name == "numpy" else NumbaBackend()
    try:
        return _admitted_backend(check_everything)
    except BackendUnavailableError as refusal:
        if name == "cupy":
            raise BackendUnavailableError(f"the cupy backend cannot run: {refusal}") from None
        if not isinstance(refusal, NoDeviceError):
            say_once(f"the GPU is not used, and the CPU is: {refusal}")
    return NumbaBackend()


def with_backend(name: str, work: Callable[[Backend], T]) -> T:
    """`work` on the backend called `name`.

    It is done again if the device runs out of memory, in smaller batches; and if a kernel fails its check, on the
    CPU, where that is left to `auto`.
    """
    backend = get_backend(name)
    while True:
        try:
            with backend.active():
                return work(backend)
        except ParityError:
            refused = True
        except Exception as error:
            if not backend.out_of_memory(error):
                raise
            refused = False
        gc.collect()  # only now has the traceback let go of the device's arrays
        if refused:
            backend = get_backend(name)
        elif not backend.use_less_memory():
            raise MemoryError("the GPU has too little free memory to measure these videos, even a frame at a time")


def device_admission() -> Admission:
    """This process's record of what has passed. Raises `BackendUnavailableError` where the device does not answer."""
    with _starting:
        started = _start(os.getpid(), os.environ.get(DEVICE_VARIABLE))
    if isinstance(started, BackendUnavailableError):
        raise started.with_traceback(None)
    return started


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


def _admitted_backend(check_everything: bool) -> Backend:
    admission = device_admission()
    if check_everything:
        admission.check_everything()
    if admission.refusal is not None:
        raise BackendUnavailableError(str(admission.refusal))
    backend = device_backend()
    backend.admission = admission
    return backend


@functools.cache
def _start(process: int, setting: str | None) -> Admission | BackendUnavailableError:
    """The arguments are what the answer depends on."""
    try:
        return Admission(device_backend())
    except BackendUnavailableError as error:
        return error
    except Exception as error:  # as where NVRTC is missing
        return BackendUnavailableError(f"CUDA does not start ({one_line(error)})")

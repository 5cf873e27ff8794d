"""Loads libvmaf, and declares the part of its C API that is used here."""

import ctypes
import functools
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import POINTER, c_char_p, c_double, c_int, c_ssize_t, c_uint, c_uint64, c_void_p
from pathlib import Path

import av.filter.graph
import numpy as np

from framegauge.errors import FramegaugeError, NotApplicableError
from framegauge_gpu import Array

Handle = c_void_p
NO_SIMD = 2**64 - 1
"""A `cpumask` that turns off every instruction set."""


class Configuration(ctypes.Structure):
    _fields_ = (
        ("log_level", c_int),
        ("n_threads", c_uint),
        ("n_subsample", c_uint),
        ("cpumask", c_uint64),
        ("gpumask", c_uint64),
    )


class ModelConfiguration(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("flags", c_uint64))


class Picture(ctypes.Structure):
    _fields_ = (
        ("pix_fmt", c_int),
        ("bpc", c_uint),
        ("w", c_uint * 3),
        ("h", c_uint * 3),
        ("stride", c_ssize_t * 3),
        ("data", c_void_p * 3),
        ("ref", c_void_p),
        ("priv", c_void_p),
    )


class _SymbolInfo(ctypes.Structure):
    """dladdr's `Dl_info`."""

    _fields_ = (("file", c_char_p), ("base", c_void_p), ("symbol", c_char_p), ("address", c_void_p))


_ARGUMENTS = {
    "vmaf_init": (POINTER(Handle), Configuration),
    "vmaf_close": (Handle,),
    "vmaf_model_load": (POINTER(Handle), POINTER(ModelConfiguration), c_char_p),
    "vmaf_model_load_from_path": (POINTER(Handle), POINTER(ModelConfiguration), c_char_p),
    "vmaf_model_feature_overload": (Handle, c_char_p, Handle),
    "vmaf_model_destroy": (Handle,),
    "vmaf_use_features_from_model": (Handle, Handle),
    "vmaf_feature_dictionary_set": (POINTER(Handle), c_char_p, c_char_p),
    "vmaf_picture_alloc": (POINTER(Picture), c_int, c_uint, c_uint, c_uint),
    "vmaf_picture_unref": (POINTER(Picture),),
    "vmaf_read_pictures": (Handle, POINTER(Picture), POINTER(Picture), c_uint),
    "vmaf_import_feature_score": (Handle, c_char_p, c_double, c_uint),
    "vmaf_score_at_index": (Handle, Handle, POINTER(c_double), c_uint),
    "vmaf_feature_score_at_index": (Handle, c_char_p, POINTER(c_double), c_uint),
}
_loading = threading.Lock()


class LibvmafError(FramegaugeError):
    """A call returned an error number."""


def check(status: int, doing: str) -> None:
    if status:
        raise LibvmafError(f"libvmaf could not {doing} (error {-status})")


def each_frame(read: Callable[[c_double, int], int], frames: int, doing: str) -> Array:
    """`read` is a call of libvmaf's that takes a place for a number, and a frame."""
    number, numbers = c_double(), np.empty(frames)
    for frame in range(frames):
        check(read(number, frame), doing)
        numbers[frame] = number.value
    return numbers


def library(*, simd: bool = True) -> ctypes.CDLL:
    """libvmaf keeps its `cpumask` in a global, which every `vmaf_init` sets and its threads read at any time.

    So runs without SIMD get a second copy of the library, which nothing else in the process can reach.
    """
    with _loading:
        return _pyavs() if simd else _second_copy()


@functools.cache
def _pyavs() -> ctypes.CDLL:
    # A symbol is also looked for in the libraries that a module links to, wherever they are installed.
    loaded = ctypes.CDLL(av.filter.graph.__file__)
    if not hasattr(loaded, "vmaf_init"):
        raise NotApplicableError("this PyAV was built without libvmaf; its binary wheel has it")
    return _declared(loaded)


@functools.cache
def _second_copy() -> ctypes.CDLL:
    """The loader takes another file for another library, with globals of its own."""
    info = _SymbolInfo()
    ctypes.CDLL(None).dladdr(_pyavs().vmaf_init, ctypes.byref(info))
    code = Path(os.fsdecode(info.file)).read_bytes()
    if hasattr(os, "memfd_create"):  # the temporary folder may be mounted noexec
        # Never closed, since the loader would take a later file with the same number for this one.
        path = Path(f"/proc/self/fd/{os.memfd_create('libvmaf')}")
        path.write_bytes(code)
        return _declared(ctypes.CDLL(str(path)))
    with tempfile.NamedTemporaryFile(prefix="framegauge-") as file:
        Path(file.name).write_bytes(code)
        return _declared(ctypes.CDLL(file.name))


def _declared(loaded: ctypes.CDLL) -> ctypes.CDLL:
    for name, arguments in _ARGUMENTS.items():
        getattr(loaded, name).argtypes = arguments
    loaded.vmaf_version.restype = c_char_p
    return loaded


def version() -> str:
    return str(library().vmaf_version().decode())


@contextmanager
def c_locale() -> Iterator[None]:
    """For this thread alone. libvmaf reads its models, and names its features, with the locale's decimal mark."""
    libc = ctypes.CDLL(None)
    libc.newlocale.restype = libc.uselocale.restype = c_void_p
    plain = c_void_p(libc.newlocale(0, b"C", None))
    before = c_void_p(libc.uselocale(plain))
    try:
        yield
    finally:
        libc.uselocale(before)
        libc.freelocale(plain)


def start(lib: ctypes.CDLL, model: str | bytes, settings: Configuration, held: ExitStack) -> tuple[Handle, Handle]:
    """A context and a model, which last until `held` closes. `model` is a built-in one's name or a file's content."""
    context, loaded = Handle(), Handle()
    if isinstance(model, str):
        check(lib.vmaf_model_load(loaded, ModelConfiguration(), f"vmaf_{model}".encode()), f"load {model}")
    else:
        with tempfile.NamedTemporaryFile(prefix="framegauge-") as file:
            Path(file.name).write_bytes(model)
            check(lib.vmaf_model_load_from_path(loaded, ModelConfiguration(), os.fsencode(file.name)), "load the model")
    held.callback(lib.vmaf_model_destroy, loaded)
    check(lib.vmaf_init(ctypes.byref(context), settings), "start")
    held.callback(lib.vmaf_close, context)
    return context, loaded

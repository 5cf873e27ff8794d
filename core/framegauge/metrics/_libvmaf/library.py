"""Loads libvmaf, and declares the part of its C API that is used here."""

import ctypes
import functools
from ctypes import POINTER, c_char_p, c_double, c_int, c_uint, c_uint64, c_void_p

import av.filter.graph

from framegauge.errors import FramegaugeError, NotApplicableError

Handle = c_void_p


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


_ARGUMENTS = {
    "vmaf_init": (POINTER(Handle), Configuration),
    "vmaf_close": (Handle,),
    "vmaf_model_load": (POINTER(Handle), POINTER(ModelConfiguration), c_char_p),
    "vmaf_model_destroy": (Handle,),
    "vmaf_import_feature_score": (Handle, c_char_p, c_double, c_uint),
    "vmaf_score_at_index": (Handle, Handle, POINTER(c_double), c_uint),
}


class LibvmafError(FramegaugeError):
    """A call returned an error number."""


@functools.cache
def library() -> ctypes.CDLL:
    # A symbol is also looked for in the libraries that a module links to, wherever they are installed.
    loaded = ctypes.CDLL(av.filter.graph.__file__)
    if not hasattr(loaded, "vmaf_init"):
        raise NotApplicableError("this PyAV was built without libvmaf; its binary wheel has it")
    for name, arguments in _ARGUMENTS.items():
        getattr(loaded, name).argtypes = arguments
    return loaded


def check(status: int, doing: str) -> None:
    if status:
        raise LibvmafError(f"libvmaf could not {doing} (error {-status})")

"""Lets one definition of a kernel run on NumPy's and CuPy's arrays."""

import functools
import importlib
import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""An array on the host or on a device. Kernels take C-contiguous stacks, shaped (frames, rows, columns)."""

_uploading = threading.RLock()


def array_module(array: Array) -> Any:
    """`numpy` or `cupy`, whichever holds `array`."""
    return np if isinstance(array, np.ndarray) else importlib.import_module("cupy")


def constant(like: Array, make: Callable[..., Any], *args: Hashable) -> Any:
    """`make(*args)`, a host array or a tuple of them, where `like` is. A device gets it once, and keeps it."""
    if isinstance(like, np.ndarray):
        return make(*args)
    with _uploading:
        return _device_constant(array_module(like), like.device.id, make, args)


@functools.lru_cache(maxsize=256)
def _device_constant(xp: Any, device: int, make: Callable[..., Any], args: tuple[Hashable, ...]) -> Any:
    made = make(*args)
    # Blocking, so that it is there for every stream.
    upload = functools.partial(xp.asarray, order="C", blocking=True)
    return tuple(map(upload, made)) if isinstance(made, tuple) else upload(made)

"""The one set of Numba options that every loop is compiled with."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from framegauge_gpu.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])


def jit(loop: F) -> F:
    """Compile `loop` on first use and cache it on disk. Not `parallel=True`: workers fork."""
    return cast(F, numba.njit(nogil=True, cache=True, fastmath=True, error_model="numpy")(loop))


def inlined(step: F) -> F:
    """Compile `step` into the loops that call it. It must not allocate: it keeps no reference counts."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(fastmath=True, error_model="numpy", **options)(step))


def readonly(array: Array) -> Array:
    """A read-only view. Numba compiles apart for writable arrays, and decoded frames come as both."""
    view = array.view()
    view.flags.writeable = False
    return view

"""The one set of Numba options that every loop is compiled with."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])


class _FirstCompileNotice(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            logging.getLogger(__name__).warning(
                "framegauge: compiling CPU kernels, which are kept for later runs; this can take a minute or two"
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompileNotice())


def jit(loop: F) -> F:
    """Compile `loop` on first use and cache it on disk. Only Python can call it. Not `parallel=True`: workers fork."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, fastmath=True, error_model="numpy")(loop)
    # With no folder that can be written, each process compiles for itself.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(loop)
    return cast(F, compiled)


def called(step: F, **options: bool) -> F:
    """Compile `step` as a function that loops call. It is cached with each of them."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(fastmath=True, error_model="numpy", **options)(step))


def inlined(step: F) -> F:
    """Compile `step` into the loops that call it. It keeps no reference counts, so it makes and returns no array."""
    return called(step, forceinline=True, _nrt=False)


def readonly(array: Array) -> Array:
    """A read-only view. Numba compiles apart for writable arrays, and decoded frames come as both."""
    view = array.view()
    view.setflags(write=False)
    return view


@inlined
def copy_samples(samples: Array, into: Array, count: int) -> None:

    for x in range(count):
        into[x] = samples[x]

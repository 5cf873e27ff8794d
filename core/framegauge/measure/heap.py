"""Gives freed memory back to the system during a long pass.

glibc leaves a hole for many a freed frame, since small, lasting allocations settle beside it and an aligned frame no
longer fits. The holes stay resident, so memory would grow with the video's length.
"""

import ctypes
import resource
import time

SECONDS_BETWEEN_TRIMS = 2.0
BYTES_BETWEEN_TRIMS = 100 << 20
"""Of memory that is touched anew. libvmaf allocates every picture, and so leaves holes quickly."""

_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc alone has it
_last_trim, _touched_then = time.monotonic(), 0


def trim_now_and_then() -> None:
    global _last_trim, _touched_then
    now, touched = time.monotonic(), resource.getrusage(resource.RUSAGE_SELF).ru_minflt * resource.getpagesize()
    if _malloc_trim and (now - _last_trim > SECONDS_BETWEEN_TRIMS or touched - _touched_then > BYTES_BETWEEN_TRIMS):
        _last_trim, _touched_then = now, touched
        _malloc_trim(ctypes.c_size_t(0))

"""Gives freed memory back to the system during a long pass.

glibc leaves a hole for many a freed frame, since small, lasting allocations settle beside it and an aligned frame no
longer fits. The holes stay resident, so memory would grow with the video's length.
"""

import ctypes
import time

SECONDS_BETWEEN_TRIMS = 2.0

_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc alone has it
_last_trim = time.monotonic()


def trim_now_and_then() -> None:
    global _last_trim
    if _malloc_trim is not None and time.monotonic() - _last_trim > SECONDS_BETWEEN_TRIMS:
        _last_trim = time.monotonic()
        _malloc_trim(ctypes.c_size_t(0))

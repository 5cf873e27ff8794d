"""Scratch arrays that a thread keeps from one call of a kernel to the next.

Making them anew for each frame costs about as much as a coarse scale does, and holds the GIL.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
SHAPES_KEPT = 8


def per_thread(make: F) -> F:
    """Cache `make` by its arguments, apart for each thread. What it gives holds whatever the last call left there."""
    own = threading.local()

    @functools.wraps(make)
    def kept(*arguments: Any) -> Any:
        if not hasattr(own, "make"):
            own.make = functools.lru_cache(SHAPES_KEPT)(make)
        return own.make(*arguments)

    return cast(F, kept)

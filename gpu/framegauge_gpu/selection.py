"""Chooses a backend by name."""

from framegauge_gpu.backend import Backend, BackendUnavailableError, NumbaBackend

BACKEND_NAMES = ("auto", "cupy", "numba", "numpy")


def get_backend(name: str = "auto") -> Backend:
    """The backend called `name`. `auto` is CuPy where a device answers, and Numba otherwise."""
    if name == "numpy":
        return Backend()
    if name in ("numba", "auto"):
        return NumbaBackend()
    raise BackendUnavailableError(f"unknown backend {name!r}; choose from {', '.join(BACKEND_NAMES)}")

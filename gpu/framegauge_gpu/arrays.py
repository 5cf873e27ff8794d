"""Lets one definition of a kernel run on NumPy's and CuPy's arrays."""

import importlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""An array on the host or on a device. Kernels take C-contiguous stacks, shaped (frames, rows, columns)."""


def array_module(array: Array) -> Any:
    """`numpy` or `cupy`, whichever holds `array`."""
    return np if isinstance(array, np.ndarray) else importlib.import_module("cupy")

"""Compiles and launches kernels, on the current device and stream. common.cuh describes the blocks."""

import functools
import math
from typing import Any

import cupy
import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._source import OPTIONS, instances, source_of

Grid = tuple[int, int, int]

BLOCK = (32, 8, 1)
THREADS = math.prod(BLOCK)
TILE = 32
STRIP_SPAN, STRIP_ROWS, RUN = 128, 16, 8
_INTEGERS = (int, np.integer)


def tiles(frames: int, height: int, width: int) -> Grid:
    """A block for each tile of each frame. An empty picture gets one, which finds nothing to do."""
    return max(1, -(-width // TILE)), max(1, -(-height // TILE)), frames


def strips(frames: int, height: int, width: int, radius: int, step: int = 1) -> Grid:
    """A block for each strip of strips.cuh, for a filter of `radius` that keeps one column in `step`."""
    columns = (STRIP_SPAN - 2 * radius) // RUN * RUN // step
    return max(1, -(-width // columns)), max(1, -(-height // STRIP_ROWS)), frames


def warp_blocks(count: int) -> int:
    """How many blocks give a warp to each of `count` things."""
    return -(-count // BLOCK[1])


class Kernels:
    """The kernels of one .cu file. Each instance of a template is compiled when it is first launched."""

    def __init__(self, file_name: str) -> None:
        self._source = source_of(file_name)
        self._instances = instances(self._source)
        self._functions: dict[tuple[Any, ...], Any] = {}

    def launch(self, name: str, grid: Grid, *arguments: Any) -> None:
        """Pass an int as `int` and a float as `double`. The arguments' types choose among a template's instances."""
        values = tuple(map(_argument, arguments))
        key = (name, *map(type, values), *[value.dtype for value in values])
        function = self._functions.get(key)
        if function is None:
            function = self._functions[key] = self._function(name, values)
        if all(grid):
            function(grid, BLOCK, values)

    def _function(self, name: str, values: tuple[Any, ...]) -> Any:
        types = tuple(value.dtype.name + "*" * isinstance(value, cupy.ndarray) for value in values)
        chosen = next((one for one in self._instances if (one.name, one.parameters) == (name, types)), None)
        # CuPy checks nothing, and a kernel given the wrong type would return wrong numbers without a word.
        if chosen is None:
            raise TypeError(f"there is no CUDA kernel {name}({', '.join(types)})")
        # NVRTC compiles what is not a template whether it is named or not, so those kernels share a module.
        plain = [one.name for one in self._instances if one.expression == one.name]
        named = plain if name in plain else [chosen.expression]
        module = cupy.RawModule(code=self._source, options=OPTIONS, name_expressions=named)
        return module.get_function(chosen.expression)

    def integer_sums(self, name: str, grid: Grid, count: int, *arguments: Any) -> Array:
        """Launch a kernel that ends in `add_to_totals`, and return its (frames, count) sums."""
        totals: Array = cupy.zeros((grid[2], count), np.int64)
        self.launch(name, grid, *arguments, totals)
        return totals

    def partial_sums(self, name: str, grid: Grid, count: int, *arguments: Any) -> Array:
        """Launch a kernel that ends in `write_partials`, and return its (frames, count, blocks) sums."""
        partials: Array = cupy.empty((grid[2], count, grid[0] * grid[1]), np.float64)
        self.launch(name, grid, *arguments, partials)
        return partials

    def float_sums(self, name: str, grid: Grid, count: int, *arguments: Any) -> Array:
        """The (frames, count) totals of `partial_sums`."""
        return sum_last_axis(self.partial_sums(name, grid, count, *arguments))


_SUMS = Kernels("sums.cu")


def sum_last_axis(partials: Array, *, times: float = 1.0, plus: float = 0.0) -> Array:
    """Unlike CuPy's own `sum`, in an order that does not depend on the size of the batch."""
    totals: Array = cupy.empty(partials.shape[:-1], np.float64)
    _SUMS.launch("sum_partials", (totals.size, 1, 1), partials, partials.shape[-1], times, plus, totals)
    return totals


def sum_ratios(partials: Array) -> Array:
    """From (frames, count, blocks), each sum but the last over the last, as (count - 1, frames)."""
    frames, count, blocks = partials.shape
    ratios: Array = cupy.empty((count - 1, frames), np.float64)
    _SUMS.launch("sum_ratios", (count - 1, 1, frames), partials, blocks, ratios)
    return ratios


def _argument(value: Any) -> Any:
    # CuPy passes an array's address whatever its strides, and a Python int as 64 bits.
    if isinstance(value, cupy.ndarray):
        return cupy.ascontiguousarray(value)
    if isinstance(value, _INTEGERS):
        return _int32(value)
    return np.float64(value) if isinstance(value, float) else value


@functools.lru_cache(maxsize=4096)
def _int32(value: int) -> np.int32:
    return np.int32(int(value))

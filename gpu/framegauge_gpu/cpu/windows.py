"""Local means of two pictures and of their products, for SSIM and VIF, in a tile that stays in the nearest caches.

A band of rows is swept from left to right, a block at a time. Each map of a block is filtered down into the tile, and
the block before it is then filtered across. A block is dealt out into four phases, so that the neighbours in a row lie
in different vectors.

The tile has a line for each row, map and phase, and a line holds two blocks. The lines move on by a vector with each
block, so a new block overwrites only the older block of the next line.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined
from framegauge_gpu.cpu.lane_maths import _call
from framegauge_gpu.cpu.lanes import (
    LANES,
    PHASES,
    Lanes,
    _address,
    _as_lanes,
    _LanesType,
    aligned_zeros,
    load_phases,
    prefetch,
    store,
)
from framegauge_gpu.cpu.lowpass import BLOCK, Taps, copy_row, smooth_four, weighted
from framegauge_gpu.cpu.workspace import per_thread

BAND = 16
MOST_MAPS, MOST_REACH = 5, 16
"""The reach is a filter's length less one."""
RING_ROWS = BAND + MOST_REACH

FIRST, SECOND = 0, RING_ROWS * LANES
"""Where the column holds the two values, each for one vector's width of a band and its reach."""
LINE = 2 * LANES
MAP_STEP = PHASES * LINE
ROW_STEP = MOST_MAPS * MAP_STEP


@per_thread
def workspace(columns: int, dtype: Any, precision: Any) -> tuple[Array, Array, Array]:
    """The ring of the latest samples, as [picture][row], the column and the tile."""
    blocks = -(-columns // BLOCK) + 1
    pitch = (blocks + 1 | 1) * BLOCK  # odd, to spread the rows over the cache's sets
    return (
        aligned_zeros(2 * RING_ROWS * pitch, dtype).reshape(2, RING_ROWS, pitch),
        aligned_zeros(2 * SECOND, precision),
        aligned_zeros(BAND * ROW_STEP + blocks * LANES, precision),
    )


@inlined
def take_rows(x: Array, y: Array, top: int, reach: int, margin: int, ring: Array) -> None:
    """Add what the band at `top` needs beyond the one before. The pictures get `margin` mirrored pixels all round."""
    for row in range(top + reach if top else 0, top + BAND + reach):
        at, width = row % RING_ROWS * ring.shape[2], x.shape[1] + 2 * margin
        copy_row(x, row - margin, -margin, width, ring, at)
        copy_row(y, row - margin, -margin, width, ring, at + ring.size // 2)


@inlined
def fetch_ahead(x: Array, y: Array, first_row: int, block: int, row: int) -> None:
    """Over the blocks and rows of one band, the next band's samples are brought into the cache."""
    start = first_row * x.shape[1] + (block * BAND + row) * BLOCK
    for offset in range(0, BLOCK, 2 * LANES):
        prefetch(x, start + offset)
        prefetch(y, start + offset)


@inlined
def samples(ring: Array, row: int, block: int, phase: int) -> tuple[Lanes, Lanes]:
    at = row % RING_ROWS * ring.shape[2] + block * BLOCK + phase
    return load_phases(ring, at)[0], load_phases(ring, at + ring.size // 2)[0]


@inlined
def place(index: int, block: int, phase: int) -> int:
    """In the tile's first row."""
    return index * MAP_STEP + phase * LINE + block * LANES


@inlined
def filter_across(tile: Array, row: int, maps: int, block: int, taps: Taps, means: Array) -> None:
    """Leaves a row of a block in `means`, as [map][phase]: so many outputs at once would overflow the registers."""
    for index in range(maps):
        smooth = smooth_four(tile, row * ROW_STEP + place(index, block, 0), LINE, 1, taps)
        for phase in range(PHASES):
            store(means, index * BLOCK + phase * LANES, smooth[phase])


def _filter_down(typing: Any, column: Any, factors: Any, taps: Any, steps: Any, tile: Any, to: Any) -> Any:
    lanes, reach = _LanesType(column.dtype), len(taps) - 1

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        column_array, starts, given, scale, tile_array, to = arguments

        def spread(number: Any, kind: Any = steps) -> Any:
            return _as_lanes(context, builder, number, kind, lanes)

        def address(kind: Any, array: Any, start: Any, offset: int) -> Any:
            return _address(context, builder, kind, array, builder.add(start, start.type(offset)))[0]

        weights, inputs = [spread(tap, taps.dtype) for tap in unpack_tuple(builder, given)], []
        for row in range(BAND + reach):
            places = (address(column, column_array, start, row * LANES) for start in unpack_tuple(builder, starts))
            values = [builder.load(at, align=1) for at in places]
            inputs.append(functools.reduce(functools.partial(builder.fmul, flags=["nsz"]), values))
            if row >= reach:
                (mean,) = weighted(builder, inputs[row - reach :], weights)
                if steps != types.none:
                    raised = builder.fadd(builder.fmul(mean, spread(scale)), spread(scale.type(0.5)))
                    mean = builder.fmul(_call(builder, "floor", raised), spread(builder.fdiv(scale.type(1), scale)))
                builder.store(mean, address(tile, tile_array, to, (row - reach) * ROW_STEP), align=1)

    return types.none(column, factors, taps, steps, tile, types.intp), generate


filter_down: Callable[[Array, tuple[int, ...], Taps, float | None, Array, int], None] = intrinsic(_filter_down)
"""Filter one of the column's values, or the product of two, into a `place` in each of the tile's rows.

Given a number of steps, a power of two, the means are rounded to so many in a unit.
"""

"""Local means of two pictures and of their products, for SSIM and VIF, in a tile that stays in the nearest caches.

A band of rows is swept from left to right, a block at a time. Each map of a block is filtered down into the tile, and
the block before it is then filtered across. A block is dealt out into four phases, so that the neighbours in a row lie
in different vectors.

The tile has a line for each row, map and phase, and a line holds two blocks. The lines move on by a vector with each
block, so a new block overwrites only the older block of the next line.
"""

from typing import Any

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined
from framegauge_gpu.cpu.simd.float_filters import Taps, storing_filter
from framegauge_gpu.cpu.simd.lanes import LANES, PHASES, Lanes, aligned_zeros, load_phases, prefetch
from framegauge_gpu.cpu.vmaf.lowpass import BLOCK, copy_row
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
def filter_down(column: Array, factors: tuple[int, ...], taps: Taps, half: float | None, tile: Array, to: int) -> None:
    """Filter one of the column's values, or the product of two, into a `place` in each of the tile's rows."""
    _filter_band(column, factors, (LANES, 4 * LANES), taps, half, tile, to, ROW_STEP)


@inlined
def filter_across(tile: Array, row: int, maps: int, block: int, taps: Taps, means: Array) -> None:
    """Leaves a row of a block in `means`, as [map][phase]: so many outputs at once would overflow the registers."""
    for index in range(maps):
        start = row * ROW_STEP + place(index, block, 0)
        _filter_phases(tile, (start,), (LINE, 1), taps, None, means, index * BLOCK, LANES)


_filter_band, _filter_phases = storing_filter(BAND), storing_filter(PHASES)

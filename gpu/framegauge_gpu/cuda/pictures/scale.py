"""FFmpeg's bicubic scaler, in one launch for a stack of planes."""

import functools

import cupy

from framegauge_gpu.arrays import Array, constant
from framegauge_gpu.cuda._launch import TILE, Kernels
from framegauge_gpu.reference.pictures.scale import ACROSS_BITS, DOWN_BITS, intermediate_bits, sample_type, taps

_KERNELS = Kernels("pictures/scale.cu")
_STRIP_ROWS = 128


def resized(planes: Array, depth: int, width: int, height: int, new_depth: int) -> Array:
    frames, rows, columns = planes.shape
    first_column, across = constant(planes, taps, columns, width, ACROSS_BITS)
    first_row, down = constant(planes, taps, rows, height, DOWN_BITS)
    tile_rows = _tile_rows(rows, height)
    scaled: Array = cupy.empty((frames, height, width), sample_type(new_depth))
    _KERNELS.launch(
        "resize",
        (-(-width // TILE), -(-height // tile_rows), frames),
        *(planes, columns, rows, depth),
        *(first_column, across, len(across), first_row, down, len(down), intermediate_bits(new_depth)),
        *(tile_rows, width, height, new_depth, scaled),
    )
    return scaled


@functools.lru_cache(maxsize=64)
def _tile_rows(rows: int, new_rows: int) -> int:
    """The most output rows whose inputs always fit in a block's strip."""
    first, weights = taps(rows, new_rows, DOWN_BITS)
    for count in range(min(_STRIP_ROWS, new_rows), 0, -1):
        if (first[count - 1 :] - first[: new_rows - count + 1]).max() + len(weights) <= _STRIP_ROWS:
            return count
    raise ValueError(f"{rows} rows cannot be reduced to {new_rows} on the device")

"""Small copies of frames, and how alike they are. The aligner's evidence about time."""

from framegauge_gpu.arrays import Array, array_module

STEPS_PER_LEVEL = 16
"""Means are kept in sixteenths of an 8-bit level, since a slow scene changes by less than a level a frame."""
MEANS_DEPTH = 7 + STEPS_PER_LEVEL.bit_length()


def fine_mean(totals: Array, count: int, depth: int) -> Array:
    """Sums of `count` samples of `depth` bits, as rounded means in uint16."""
    xp = array_module(totals)
    divisor = count << (depth - 8)
    means: Array = ((totals.astype(xp.int64) * STEPS_PER_LEVEL + divisor // 2) // divisor).astype(xp.uint16)
    return means


def box_means(planes: Array, depth: int, box_x: int, box_y: int) -> Array:
    """The mean of each whole box of `box_x` by `box_y` pixels. What is left at the right and bottom is ignored."""
    xp = array_module(planes)
    frames, rows, columns = len(planes), planes.shape[1] // box_y, planes.shape[2] // box_x
    boxes = planes[:, : rows * box_y, : columns * box_x].reshape(frames, rows, box_y, columns * box_x)
    totals = boxes.sum(axis=2, dtype=xp.int64).reshape(frames, rows, columns, box_x).sum(axis=3)
    return fine_mean(totals, box_x * box_y, depth)


def cross_products(these: Array, those: Array) -> Array:
    """The dot product of each row of `these` with each row of `those`, as float64.

    The rows hold means, so every partial sum is a whole number under 2**53, and exact in any order.
    """
    xp = array_module(these)
    rows = these.astype(xp.float64)
    products: Array = xp.matmul(rows, (rows if those is these else those.astype(xp.float64)).T)  # then half the work
    return products

"""Exact sums over a region of a picture, for every small shift of it."""

from framegauge_gpu.arrays import Array
from framegauge_gpu.cuda._launch import Kernels, tiles
from framegauge_gpu.reference.pictures.shifted import Box, Reach

_KERNELS = Kernels("pictures/shifted.cu")


def shifted_moments(planes: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    sums = _search("shifted_moments", 2, (planes,), box, reach)
    return sums[:, 0], sums[:, 1]


def shifted_products(src: Array, pvs: Array, box: Box, reach: Reach, depth: int) -> Array:
    return _search("shifted_products", 1, (src, pvs), box, reach)[:, 0]


def shifted_errors(src: Array, pvs: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    sums = _search("shifted_errors", 2, (src, pvs), box, reach)
    return sums[:, 0], sums[:, 1]


def _search(kernel: str, count: int, planes: tuple[Array, ...], box: Box, reach: Reach) -> Array:
    frames, height, width = planes[0].shape
    across, down = (2 * limit + 1 for limit in reach)
    grid = tiles(frames, box[3], box[2])
    sums = _KERNELS.integer_sums(kernel, grid, count * down * across, *planes, width, height, *box, *reach)
    return sums.reshape(frames, count, down, across)

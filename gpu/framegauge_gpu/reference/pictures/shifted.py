"""Exact sums over a region of a picture, for every small shift of it."""

from collections.abc import Callable

from framegauge_gpu.arrays import Array, array_module

Box = tuple[int, int, int, int]
"""Left, top, width and height. It must stay inside the picture under every shift."""
Reach = tuple[int, int]
"""The largest shift across and down. Results are int64, shaped (frames, 2 × down + 1, 2 × across + 1)."""


def shifted_moments(planes: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    """ΣO and ΣO² over O(x + dx, y + dy)."""
    wide = planes.astype(array_module(planes).int64)
    return _sums(wide, box, reach, lambda part: part), _sums(wide, box, reach, lambda part: part * part)


def shifted_products(src: Array, pvs: Array, box: Box, reach: Reach, depth: int) -> Array:
    """Σ O(x + dx, y + dy) × P(x, y). `depth` tells a tuned version how soon a narrow sum could overflow."""
    fixed = _part(pvs, box).astype(array_module(pvs).int64)
    return _sums(src, box, reach, lambda part: part * fixed)


def shifted_errors(src: Array, pvs: Array, box: Box, reach: Reach) -> tuple[Array, Array]:
    """The sums of absolute and of squared differences between O(x + dx, y + dy) and P(x, y), for 8-bit planes."""
    xp = array_module(pvs)
    fixed = _part(pvs, box).astype(xp.int64)
    absolute = _sums(src, box, reach, lambda part: xp.abs(part - fixed))
    return absolute, _sums(src, box, reach, lambda part: (part - fixed) ** 2)


def _part(planes: Array, box: Box, dx: int = 0, dy: int = 0) -> Array:
    left, top, width, height = box
    return planes[:, top + dy : top + dy + height, left + dx : left + dx + width]


def _sums(planes: Array, box: Box, reach: Reach, term: Callable[[Array], Array]) -> Array:
    across, down = (range(-limit, limit + 1) for limit in reach)
    sums = [term(_part(planes, box, dx, dy)).sum(axis=(1, 2)) for dy in down for dx in across]
    stacked: Array = array_module(planes).stack(sums, axis=1)
    return stacked.reshape(len(planes), len(down), len(across))

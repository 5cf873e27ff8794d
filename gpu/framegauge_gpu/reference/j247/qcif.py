"""The small pictures of J.247 Annex C: block sums for registration, and QCIF frames for the perceptual features."""

from typing import Any

from framegauge_gpu.arrays import Array, array_module

WIDTH, HEIGHT = 176, 144


def block_sums(planes: Array, side: int) -> Array:
    """C.4.1.1 without its division: the sum of each whole block of 8-bit samples, as int32 shaped (frames, blocks)."""
    xp = array_module(planes)
    frames, down, across = len(planes), planes.shape[1] // side, planes.shape[2] // side
    blocks = planes[:, : down * side, : across * side].reshape(frames, down, side, across, side)
    sums: Array = blocks.sum(axis=(2, 4), dtype=xp.int32).reshape(frames, -1)
    return sums


def blank_frames(y: Array, u: Array, v: Array, side: int, limit: float) -> Array:
    """C.4.1.2: whether the standard deviation of the blocks' means, averaged over the planes, is under `limit`."""
    in_y, in_u, in_v = ((block_sums(planes, side) / side**2).std(axis=1) for planes in (y, u, v))
    blank: Array = (in_y + in_u + in_v) / 3 < limit
    return blank


def resize_to_qcif(planes: Array) -> Array:
    """C.5: 2×2 bilinear taps at half-pixel centres, on 8-bit planes. Exact, with halves rounded up."""
    xp = array_module(planes)
    above, below, down = bilinear_taps(xp, planes.shape[1], HEIGHT)
    left, right, across = bilinear_taps(xp, planes.shape[2], WIDTH)
    lines = planes[:, above] * (2 * HEIGHT - down)[:, None] + planes[:, below] * down[:, None]
    cells = lines[:, :, left] * (2 * WIDTH - across) + lines[:, :, right] * across
    whole = 4 * WIDTH * HEIGHT
    resized: Array = xp.ascontiguousarray(((cells + whole // 2) // whole).astype(xp.uint8))
    return resized


def bilinear_taps(xp: Any, extent: int, size: int) -> tuple[Array, Array, Array]:
    """The two samples around each new pixel's centre, and the second one's weight out of 2 × `size`."""
    centres = xp.maximum((2 * xp.arange(size, dtype=xp.int32) + 1) * extent - size, 0)
    first = centres // (2 * size)
    return first, xp.minimum(first + 1, extent - 1), centres % (2 * size)

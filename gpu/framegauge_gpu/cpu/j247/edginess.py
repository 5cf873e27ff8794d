"""The distortion indicators of J.247 B.1.10, a row at a time.

Edginess is kept doubled and squared until the 3×3 maximum has been taken. float32 holds those squares exactly.
A row's last vector steps back to end with the row, so nothing is read beyond it. Its repeated lanes weigh 0.
"""

import functools

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, inlined, jit, readonly
from framegauge_gpu.cpu.simd.lane_maths import (
    larger,
    load_bytes,
    load_squared_steps,
    magnitude,
    quotient,
    root,
    smaller,
    spread,
)
from framegauge_gpu.cpu.simd.lanes import LANES, Lanes, accumulate, aligned_zeros, load, store
from framegauge_gpu.reference.j247 import edginess as definition
from framegauge_gpu.reference.j247.edginess import CHANGE_LIMIT

f32 = np.float32
# A plane's lines of scratch: its last three rows of squared gradients, then each column's maximum over them.
LINES, MAXIMA = 4, 3
STRIDE = 2 * LANES

Crop = tuple[int, int, int]
"""The border, and the width and height inside it."""


def luma_edginess_change(src: Array, pvs: Array, border: int) -> Array:
    crop = _crop(src.shape[2], src.shape[1], border)
    if crop[1] < STRIDE:
        return definition.luma_edginess_change(src, pvs, border)
    sums = np.zeros((len(src), LANES))
    _luma(readonly(src), readonly(pvs), crop, *_weights(*crop[1:]), _scratch(crop, planes=2), sums)
    norms: Array = sums.sum(axis=1) ** 0.2
    return norms


def chroma_edginess_change(
    src_cb: Array,
    src_cr: Array,
    pvs_cb: Array,
    pvs_cr: Array,
    step_x: int,
    step_y: int,
    extent: tuple[int, int],
    border: int,
) -> Array:
    crop = _crop(*extent, border)
    if crop[1] < STRIDE:
        return definition.chroma_edginess_change(src_cb, src_cr, pvs_cb, pvs_cr, step_x, step_y, extent, border)
    sums = np.zeros((len(src_cb), LANES))
    planes = tuple(readonly(_widened(stack, step_x)) for stack in (src_cb, src_cr, pvs_cb, pvs_cr))
    _chroma(planes, step_y, crop, *_weights(*crop[1:]), _scratch(crop, planes=4), sums)
    means: Array = sums.sum(axis=1) / 2
    return means


def motion_change(src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int) -> tuple[Array, Array]:
    omitted, introduced = np.zeros((2, len(src)))
    _motion(readonly(src), readonly(pvs), readonly(src_before), readonly(pvs_before), border, omitted, introduced)
    pixels = (src.shape[1] - 2 * border) * (src.shape[2] - 2 * border)
    return omitted / pixels, (introduced / pixels) ** 0.2


def _crop(width: int, height: int, border: int) -> Crop:
    return border, width - 2 * border, height - 2 * border


@functools.lru_cache(maxsize=16)
def _weights(width: int, height: int) -> tuple[Array, Array]:
    """J.247 (B-69) for each row, and for each lane of a row's vectors. Each sums to 1."""
    rows, columns = (np.sin(np.pi * np.arange(length) / length) for length in (height, width))
    lanes = np.insert(columns, width - width % LANES, np.zeros(-width % LANES))
    return (rows / rows.sum()).astype(f32), (lanes / lanes.sum()).astype(f32)


def _scratch(crop: Crop, planes: int) -> Array:
    """Each line starts after a vector of zeros, which the 3×3 maximum reads on both sides of a row."""
    pitch = (-(-crop[1] // LANES) + 1) * LANES
    return aligned_zeros((planes * LINES + 1) * pitch).reshape(-1, pitch)


def _widened(planes: Array, step: int) -> Array:
    """Each sample `step` times along its row. For the usual 2, one product fills both bytes of a word."""
    if step == 2:
        return np.multiply(planes, 0x0101, dtype=np.uint16).view(np.uint8)
    return planes if step == 1 else planes.repeat(step, axis=2)


@inlined
def _line(scratch: Array, plane: int, line: int) -> int:
    return int((plane * LINES + line) * scratch.shape[1] + LANES)


@inlined
def _start(planes: Array, frame: int, y: int, step_y: int, border: int) -> int:
    """Where row `y` of the crop starts."""
    return int((frame * planes.shape[1] + (border + y) // step_y) * planes.shape[2] + border)


@called
def _advance(planes: Array, frame: int, y: int, step_y: int, crop: Crop, scratch: Array, plane: int) -> None:
    """Take in the gradients of row `y`, which completes the column maxima of the row before."""
    border, width, height = crop
    new, maxima = _line(scratch, plane, y % 3), _line(scratch, plane, MAXIMA)
    # The maximum stays inside the crop: at its top and bottom, one row stands in for the missing one.
    last, older = _line(scratch, plane, (y + 2) % 3), _line(scratch, plane, (y + 1) % 3 if y > 1 else 0)
    y = min(y, height - 1)
    row = _start(planes, frame, y, step_y, border)
    up_2, up_1 = _start(planes, frame, y - 2, step_y, border), _start(planes, frame, y - 1, step_y, border)
    down_1, down_2 = _start(planes, frame, y + 1, step_y, border), _start(planes, frame, y + 2, step_y, border)
    for lane in range(0, width, STRIDE):
        x = min(lane, width - STRIDE)
        across = row + x - 2, row + x - 1, row + x + 1, row + x + 2
        left, right = load_squared_steps(planes, across, (up_2 + x, up_1 + x, down_1 + x, down_2 + x))
        for at, square in ((x, left), (x + LANES, right)):
            store(scratch, new + at, square)
            store(scratch, maxima + at, larger(square, larger(load(scratch, last + at), load(scratch, older + at))))


@inlined
def _doubled_edginess(scratch: Array, plane: int, x: int) -> Lanes:
    at = _line(scratch, plane, MAXIMA) + x
    return root(larger(load(scratch, at), larger(load(scratch, at - 1), load(scratch, at + 1))))


@inlined
def _change(scratch: Array, src_plane: int, x: int, scale: float, masking: Lanes) -> Lanes:
    """Thesis (3.26, 3.39). The PVS's plane follows the SRC's, and `masking` is doubled and holds the constant."""
    src, pvs = _doubled_edginess(scratch, src_plane, x), _doubled_edginess(scratch, src_plane + 1, x)
    return smaller(quotient(magnitude(pvs - src), src + masking) * f32(scale), spread(CHANGE_LIMIT))


@jit
def _luma(src: Array, pvs: Array, crop: Crop, row_weights: Array, weights: Array, scratch: Array, sums: Array) -> None:
    border, width, height = crop
    for frame in range(src.shape[0]):
        for y in range(-1, height):
            _advance(src, frame, y + 1, 1, crop, scratch, 0)
            _advance(pvs, frame, y + 1, 1, crop, scratch, 1)
            if y < 0:
                continue
            row, total = _start(src, frame, y, 1, border), spread(0.0)
            for lane in range(0, width, LANES):
                x = min(lane, width - LANES)
                s, p = load_bytes(src, row + x) - f32(100), load_bytes(pvs, row + x) - f32(100)
                change = _change(scratch, 0, x, 80.0, larger(magnitude(s), magnitude(p)) * f32(2) + f32(160))
                square = change * change
                total = total + square * square * (change * load(weights, lane))
            accumulate(sums, frame * LANES, total * row_weights[y])


@inlined
def _saturation_squared(cb: Array, cr: Array, at: int) -> Lanes:
    u, v = load_bytes(cb, at) - f32(128), load_bytes(cr, at) - f32(128)
    return u * u + v * v


@jit
def _chroma(
    planes: tuple[Array, ...], step_y: int, crop: Crop, row_weights: Array, weights: Array, scratch: Array, sums: Array
) -> None:
    border, width, height = crop
    src_cb, src_cr, pvs_cb, pvs_cr = planes
    for frame in range(src_cb.shape[0]):
        for y in range(-1, height):
            _advance(src_cb, frame, y + 1, step_y, crop, scratch, 0)
            _advance(pvs_cb, frame, y + 1, step_y, crop, scratch, 1)
            _advance(src_cr, frame, y + 1, step_y, crop, scratch, 2)
            _advance(pvs_cr, frame, y + 1, step_y, crop, scratch, 3)
            if y < 0:
                continue
            row, total = _start(src_cb, frame, y, step_y, border), spread(0.0)
            for lane in range(0, width, LANES):
                x = min(lane, width - LANES)
                src, pvs = _saturation_squared(src_cb, src_cr, row + x), _saturation_squared(pvs_cb, pvs_cr, row + x)
                masking = root(larger(src, pvs)) * f32(1.6) + f32(80)
                both = _change(scratch, 0, x, 40.0, masking) + _change(scratch, 2, x, 40.0, masking)
                total = total + both * load(weights, lane)
            accumulate(sums, frame * LANES, total * row_weights[y])


@jit
def _motion(
    src: Array, pvs: Array, src_before: Array, pvs_before: Array, border: int, omitted: Array, introduced: Array
) -> None:
    for frame in range(src.shape[0]):
        src_last, pvs_last = (src[frame - 1], pvs[frame - 1]) if frame else (src_before[0], pvs_before[0])
        for y in range(border, src.shape[1] - border):
            s, p = src[frame, y, border:], pvs[frame, y, border:]
            s_last, p_last = src_last[y, border:], pvs_last[y, border:]
            lost, gained = np.int32(0), f32(0)
            for x in range(s.size - border):
                src_motion = np.uint8(max(s[x], s_last[x]) - min(s[x], s_last[x]))
                pvs_motion = np.uint8(max(p[x], p_last[x]) - min(p[x], p_last[x]))
                common = min(src_motion, pvs_motion)
                lost = np.int32(lost + np.uint8(src_motion - common))
                added = f32(np.int32(np.uint8(pvs_motion - common)))
                square = added * added
                gained += square * square * added
            omitted[frame] += lost
            introduced[frame] += gained

"""Structural similarity in one sweep, over strips of columns narrow enough to stay in the cache.

With s = x + y and d = x − y, four filtered maps (s, d, s², d²) give both factors:

    1 − luminance = 2 μd² / (μs² + μd² + 2 C1)        1 − contrast·structure = 2 σd² / (σs² + σd² + 2 C2)

What is summed is the loss, 1 − SSIM. So float32's error shrinks with the damage, and equal frames give exactly 1.

Loads cost more than arithmetic here, so both filters make four outputs from fourteen inputs. Going down, those are
four rows. Going across, a row is first dealt out into four phases, so that neighbours lie in different vectors.
"""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined, jit, readonly
from framegauge_gpu.cpu.lanes import LANES, PHASES, Lanes, accumulate, aligned_zeros, load, load_phases, prefetch, store
from framegauge_gpu.cpu.workspace import per_thread
from framegauge_gpu.reference.ssim import GAUSSIAN, K1, K2, WINDOW

Four = tuple[Lanes, Lanes, Lanes, Lanes]
Constants = tuple[np.float32, ...]
"""The centre of s, 2 C1, 2 C2, and 2 or 0 to count the luminance or not."""

MAPS = 4
BLOCK = PHASES * LANES
STRIP = 10 * BLOCK
"""Windows across a strip."""

# The line holds one row of a strip, and a block more for its last windows, as [map][phase][column].
PHASE_STEP = (STRIP + BLOCK) // PHASES
MAP_STEP = PHASES * PHASE_STEP
# The ring holds the last four groups of four rows, filtered across, as [vector][map][row][lane].
RING_ROWS = 16
GROUP = 4 * LANES
RING_MAP = RING_ROWS * LANES
RING_VECTOR = MAPS * RING_MAP + LANES  # padded, to spread the vectors over the cache's sets

W0, W1, W2, W3, W4, W5 = (np.float32(weight) for weight in GAUSSIAN[:6])


def mean_ssim(src: Array, pvs: Array, peak: int) -> Array:
    return _mean_similarity(src, pvs, peak, luminance_weight=1)


def mean_contrast_structure(src: Array, pvs: Array, peak: int) -> Array:
    return _mean_similarity(src, pvs, peak, luminance_weight=0)


def halve(planes: Array) -> Array:
    frames, rows, columns = planes.shape
    means = np.empty((frames, (rows + 1) // 2, (columns + 1) // 2), np.float32)
    _halve(readonly(planes), means)
    return means


def _mean_similarity(src: Array, pvs: Array, peak: int, luminance_weight: int) -> Array:
    frames, rows, columns = src.shape
    across, down = columns - WINDOW + 1, rows - WINDOW + 1
    losses = np.zeros((frames, -(-across // BLOCK) * BLOCK))
    constants = tuple(map(np.float32, (peak, 2 * (K1 * peak) ** 2, 2 * (K2 * peak) ** 2, 2 * luminance_weight)))
    _column_losses(readonly(src), readonly(pvs), constants, *_workspace(), losses)
    by_column = losses.reshape(frames, -1, PHASES, LANES).swapaxes(2, 3).reshape(frames, -1)
    means: Array = 1 - by_column[:, :across].sum(axis=1) / (across * down)
    return means


@per_thread
def _workspace() -> tuple[Array, Array, Array]:
    return aligned_zeros(MAPS * GROUP), aligned_zeros(MAPS * MAP_STEP), aligned_zeros(STRIP // LANES * RING_VECTOR)


@jit
def _column_losses(
    src: Array, pvs: Array, constants: Constants, spare: Array, line: Array, ring: Array, losses: Array
) -> None:
    """Windows that hang over the right edge take whatever follows in memory, and the caller drops them."""
    frames, rows, columns = src.shape
    width, down = losses.shape[1], rows - WINDOW + 1
    for frame in range(frames):
        for left in range(0, width, STRIP):
            windows = min(STRIP, width - left)
            for y in range((down + 3) // 4 * 4 + 12):
                start = (frame * rows + min(y, rows - 1)) * columns + left
                for x in range(0, min(windows + BLOCK, columns - left), BLOCK):
                    prefetch(src, start + x + 4 * columns)
                    prefetch(pvs, start + x + 4 * columns)
                    a, b = _block(src, start + x, spare), _block(pvs, start + x, spare)
                    _put_maps(line, x // PHASES, a, b, constants[0])
                _filter_across(line, windows, ring, y % RING_ROWS)
                if y % 4 == 3 and y >= RING_ROWS - 1:
                    top = y - RING_ROWS + 1
                    _add_losses(ring, top, down - top, windows, constants, spare, losses, frame * width + left)


@inlined
def _block(planes: Array, start: int, spare: Array) -> tuple[Lanes, ...]:
    if start + BLOCK <= planes.size:
        return load_phases(planes, start)
    for index in range(BLOCK):
        spare[index] = planes.flat[min(start + index, planes.size - 1)]
    return load_phases(spare, 0)


@inlined
def _put_maps(line: Array, column: int, a: tuple[Lanes, ...], b: tuple[Lanes, ...], centre: np.float32) -> None:
    for phase in range(PHASES):
        s, d, at = a[phase] + b[phase] - centre, a[phase] - b[phase], phase * PHASE_STEP + column
        store(line, at, s)
        store(line, at + MAP_STEP, d)
        store(line, at + 2 * MAP_STEP, s * s)
        store(line, at + 3 * MAP_STEP, d * d)


@inlined
def _filter_across(line: Array, windows: int, ring: Array, row: int) -> None:
    for block in range(windows // BLOCK):
        for index in range(MAPS):
            smooth = _smooth(line, index * MAP_STEP + block * LANES, (0, 1, 2, 3), PHASE_STEP)
            for phase in range(PHASES):
                store(ring, (block * PHASES + phase) * RING_VECTOR + index * RING_MAP + row * LANES, smooth[phase])


@inlined
def _add_losses(
    ring: Array, top: int, rows_left: int, windows: int, constants: Constants, means: Array, losses: Array, first: int
) -> None:
    """For the four rows of windows from `top` down, or as many as are left."""
    group = top // 4
    groups = (group % 4 * GROUP, (group + 1) % 4 * GROUP, (group + 2) % 4 * GROUP, (group + 3) % 4 * GROUP)
    for vector in range(windows // LANES):
        at = vector * RING_VECTOR
        for index in range(MAPS):  # through `means`, since sixteen outputs at once overflow the registers
            smooth = _smooth(ring, at + index * RING_MAP, groups, LANES)
            for row in range(4):
                store(means, index * GROUP + row * LANES, smooth[row])
        s, d, ss, dd = _four(means, 0, GROUP)
        loss = _loss(s, d, ss, dd, constants)
        for row in range(1, min(4, rows_left)):
            s, d, ss, dd = _four(means, row * LANES, GROUP)
            loss = loss + _loss(s, d, ss, dd, constants)
        accumulate(losses, first + vector * LANES, loss)


@inlined
def _loss(s: Lanes, d: Lanes, ss: Lanes, dd: Lanes, constants: Constants) -> Lanes:
    centre, c1, c2, luminance_weight = constants
    variance_s, variance_d, brightness = ss - s * s, dd - d * d, s + centre
    l_lost, l_whole = d * d * luminance_weight, brightness * brightness + (d * d + c1)
    cs_lost, cs_whole = variance_d + variance_d, variance_s + variance_d + c2
    return (l_lost * cs_whole + cs_lost * (l_whole - l_lost)) / (l_whole * cs_whole)


@inlined
def _smooth(values: Array, at: int, groups: tuple[int, int, int, int], step: int) -> Four:
    """Four outputs of the Gaussian. Its input i is at `groups[i // 4] + i % 4 * step`."""
    a, b, c, d = _four(values, at + groups[0], step)
    e, f, g, h = _four(values, at + groups[1], step)
    i, j, k, m = _four(values, at + groups[2], step)
    n, p = load(values, at + groups[3]), load(values, at + groups[3] + step)
    return (
        (a + k) * W0 + (b + j) * W1 + (c + i) * W2 + (d + h) * W3 + (e + g) * W4 + f * W5,
        (b + m) * W0 + (c + k) * W1 + (d + j) * W2 + (e + i) * W3 + (f + h) * W4 + g * W5,
        (c + n) * W0 + (d + m) * W1 + (e + k) * W2 + (f + j) * W3 + (g + i) * W4 + h * W5,
        (d + p) * W0 + (e + n) * W1 + (f + m) * W2 + (g + k) * W3 + (h + j) * W4 + i * W5,
    )


@inlined
def _four(values: Array, at: int, step: int) -> Four:
    return load(values, at), load(values, at + step), load(values, at + 2 * step), load(values, at + 3 * step)


@jit
def _halve(planes: Array, means: Array) -> None:
    rows, columns = planes.shape[1], planes.shape[2]
    for frame in range(planes.shape[0]):
        for y in range(means.shape[1]):
            upper, lower, out = planes[frame, 2 * y], planes[frame, min(2 * y + 1, rows - 1)], means[frame, y]
            for x in range(columns // 2):
                left = np.float32(upper[2 * x]) + np.float32(lower[2 * x])
                right = np.float32(upper[2 * x + 1]) + np.float32(lower[2 * x + 1])
                out[x] = (left + right) * np.float32(0.25)
            if columns % 2:
                out[-1] = (np.float32(upper[-1]) + np.float32(lower[-1])) * np.float32(0.5)

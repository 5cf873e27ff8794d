"""The per-pixel work of J.247 Annex A, on uint8 luma."""

import math

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.sobel import near_an_axis, sobel

R_MIN = 20
AXIS_TANGENT = math.tan(0.05236)
BLOCK = 8


def cross_median(planes: Array) -> Array:
    """J.247 (A-1): the median of each pixel and its four neighbours. The picture's edge is repeated."""
    xp = array_module(planes)
    wide = xp.pad(planes, ((0, 0), (1, 1), (1, 1)), mode="edge")
    cross = xp.stack([planes, wide[:, :-2, 1:-1], wide[:, 2:, 1:-1], wide[:, 1:-1, :-2], wide[:, 1:-1, 2:]], axis=3)
    medians: Array = xp.ascontiguousarray(xp.sort(cross, axis=3)[..., 2])
    return medians


def edge_energies(planes: Array) -> tuple[Array, Array]:
    """J.247 (A-6, A-7): each frame's mean SI_r of the horizontal and vertical edges, and of all others."""
    xp = array_module(planes)
    across, down = sobel(planes.astype(xp.int32))
    power = across * across + down * down
    strength = xp.sqrt(power.astype(xp.float64)) * (power >= R_MIN * R_MIN)
    upright = near_an_axis(across, down, AXIS_TANGENT)
    return (strength * upright).mean(axis=(1, 2)), (strength * ~upright).mean(axis=(1, 2))


def block_motion(now: Array, before: Array) -> Array:
    """J.247 (A-9): TI_b of each whole 8×8 block, as float64 shaped (frames, blocks). Exact."""
    xp = array_module(now)
    frames, down, across = len(now), now.shape[1] // BLOCK, now.shape[2] // BLOCK
    change = (now.astype(xp.int64) - before)[:, : down * BLOCK, : across * BLOCK]
    sums = (change * change).reshape(frames, down, BLOCK, across, BLOCK).sum(axis=(2, 4))
    means: Array = sums.reshape(frames, down * across) / (BLOCK * BLOCK)
    return means


def moving_energy(src_motion: Array, pvs_motion: Array) -> tuple[Array, Array]:
    """J.247 (A-10 to A-12): each frame's term of Ave_MEB, and MEB's spread in the tenth that differs most."""
    xp = array_module(src_motion)
    blocks, difference = src_motion.shape[1], src_motion - pvs_motion
    meb = difference / xp.maximum(src_motion, 1.0)
    # Whole numbers, made distinct by the block's place, so that every backend breaks ties alike.
    ranks = xp.abs(difference) * (BLOCK * BLOCK * blocks) - xp.arange(blocks)
    tenth = -(-blocks // 10)
    chosen = ranks >= xp.sort(ranks, axis=1)[:, blocks - tenth, None]
    from_mean = (meb - (meb * chosen).sum(axis=1, keepdims=True) / tenth) * chosen
    return xp.sqrt((meb * meb).sum(axis=1)) / blocks, xp.sqrt((from_mean * from_mean).sum(axis=1) / tenth)

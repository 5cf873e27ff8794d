"""The per-pixel work of J.247 Annex D, on uint8 luma. The middle area lies inside a `border` of at least 1."""

import math

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.sobel import near_an_axis, sobel

EDGE_THRESHOLD = 200
R_MIN = 110
AXIS_TANGENT = math.tan(0.225)
SHIFTS = tuple((dx, dy) for dy in (0, -1, 1) for dx in (0, -1, 1))


def edge_mask(src: Array, border: int, least: int) -> Array:
    """J.247 D.2.1, D.2.2: 1 at the middle area's edge pixels, as uint8. The threshold falls until there are `least`."""
    xp = array_module(src)
    across, down = _middle_gradients(src, border)
    magnitude = xp.abs(across) + xp.abs(down)
    ordered = xp.sort(magnitude.reshape(len(src), -1), axis=1)
    threshold = xp.minimum(ordered[:, max(ordered.shape[1] - least, 0)], EDGE_THRESHOLD)
    mask: Array = (magnitude >= threshold[:, None, None]).astype(xp.uint8)
    return mask


def edge_mse(src: Array, pvs: Array, mask: Array, border: int) -> Array:
    """J.247 D.2.4: each frame's mean squared error at its edge pixels."""
    xp = array_module(src)
    error = (src.astype(xp.int64) - pvs)[:, border:-border, border:-border]
    mse: Array = (error * error * mask).sum(axis=(1, 2)) / mask.sum(axis=(1, 2), dtype=xp.int64)
    return mse


def hv_changes(src: Array, pvs: Array, border: int) -> Array:
    """J.247 D.2.6, where the SRC's R is at least R_MIN: the sum and count of HV's rises, then of its falls.

    float64, shaped (frames, 4).
    """
    xp = array_module(src)
    (src_hv, strong), (pvs_hv, _) = _hv(src, border), _hv(pvs, border)
    rise = (pvs_hv - src_hv) * strong
    terms = (xp.maximum(rise, 0.0), rise > 0, xp.maximum(-rise, 0.0), rise < 0)
    sums: Array = xp.stack([term.sum(axis=(1, 2), dtype=xp.float64) for term in terms], axis=1)
    return sums


def edge_sample(src: Array, mask: Array, border: int, count: int) -> tuple[Array, Array]:
    """`count` of each frame's edge pixels, evenly spread: their int32 places in the flattened frame, and their luma."""
    xp = array_module(src)
    frames, rows, columns = src.shape
    passed = xp.cumsum(mask.ravel(), dtype=xp.int64)
    totals = mask.sum(axis=(1, 2), dtype=xp.int64)
    wanted = (xp.cumsum(totals) - totals)[:, None] + totals[:, None] * xp.arange(count) // count
    inside = xp.searchsorted(passed, wanted.ravel(), side="right").reshape(frames, count) % mask[0].size
    places = (inside // mask.shape[2] + border) * columns + inside % mask.shape[2] + border
    return places.astype(xp.int32), src.ravel()[places + xp.arange(frames)[:, None] * rows * columns]


def sample_errors(pvs: Array, places: Array, lumas: Array, candidates: Array) -> Array:
    """J.247 D.2.3: the squared error of each PVS frame against the edge samples of SRC frames, under each of SHIFTS.

    `candidates` (frames, n) picks rows of `places` and `lumas`. int64, shaped (frames, n, shifts).
    """
    xp = array_module(pvs)
    sums = []
    for frame in range(len(pvs)):
        picture, at, wanted = pvs[frame].ravel(), places[candidates[frame]], lumas[candidates[frame]].astype(xp.int64)
        errors = [((picture[at - dy * pvs.shape[2] - dx] - wanted) ** 2).sum(axis=1) for dx, dy in SHIFTS]
        sums.append(xp.stack(errors, axis=1))
    stacked: Array = xp.stack(sums)
    return stacked


def _middle_gradients(planes: Array, border: int) -> tuple[Array, Array]:
    _, rows, columns = planes.shape
    with_neighbours = planes[:, border - 1 : rows - border + 1, border - 1 : columns - border + 1]
    return sobel(with_neighbours.astype(array_module(planes).int32))


def _hv(planes: Array, border: int) -> tuple[Array, Array]:
    """HV, and where R is at least R_MIN."""
    xp = array_module(planes)
    across, down = _middle_gradients(planes, border)
    power = across * across + down * down
    strong = power >= R_MIN * R_MIN
    return xp.sqrt(power.astype(xp.float64)) * (strong & near_an_axis(across, down, AXIS_TANGENT)), strong

"""What PEVQ's own registration (J.247 B.1.3 to B.1.8) and OPVQ's measure, on uint8 planes."""

from framegauge_gpu.arrays import Array, array_module
from framegauge_gpu.reference.j247.edginess import inside

# The (dx, dy) of J.247 (B-46), smallest first so that a tie moves the picture least.
NUDGES = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1))


def spatial_aspects(planes: Array, border: int) -> Array:
    """J.247 (B-5 to B-19), shaped (frames, 6), inside a border of at least 1.

    The mean and the deviation of the picture, of its difference 3 pixels along the diagonal, and of its Sobel edges.
    """
    xp = array_module(planes)
    samples = planes.astype(xp.float64)
    picture = inside(samples, border)
    diagonal = picture[:, :-3, :-3] - picture[:, 3:, 3:]
    taps = ((-1, 1), (0, 2), (1, 1))
    across = sum(weight * (inside(samples, border, 1, at) - inside(samples, border, -1, at)) for at, weight in taps)
    down = sum(weight * (inside(samples, border, at, 1) - inside(samples, border, at, -1)) for at, weight in taps)
    images = (picture, diagonal, xp.sqrt(across * across + down * down))
    aspects: Array = xp.stack([f(axis=(1, 2)) for image in images for f in (image.mean, image.std)], axis=1)
    return aspects


def nudge_errors(src: Array, pvs: Array, src_rows: Array, pvs_rows: Array, border: int) -> Array:
    """Thesis (3.10): the squared error of PVS(x + dx, y + dy) against SRC(x, y), for each of `NUDGES`.

    Frame `pvs_rows[k]` is compared with frame `src_rows[k]` (both int64). Gives int64 shaped (pairs, 9).
    """
    xp = array_module(src)
    source, processed = inside(src[src_rows], border).astype(xp.int32), pvs[pvs_rows]
    differences = (inside(processed, border, dx, dy) - source for dx, dy in NUDGES)
    errors: Array = xp.stack([(d * d).sum(axis=(1, 2), dtype=xp.int64) for d in differences], axis=1)
    return errors


def nudge(planes: Array, choices: Array) -> Array:
    """Thesis (3.11): frame k read at (x + dx, y + dy) for `NUDGES[choices[k]]`, repeating the edge."""
    xp = array_module(planes)
    padded = xp.pad(planes, ((0, 0), (1, 1), (1, 1)), mode="edge")
    moved = planes
    for index, (dx, dy) in enumerate(NUDGES):
        moved = xp.where((choices == index)[:, None, None], inside(padded, 1, dx, dy), moved)
    return moved

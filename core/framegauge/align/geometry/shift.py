"""Finds how far the PVS's picture is shifted, from the edges in the means of columns and of rows.

In a pan a shift looks like a delay, so each shift is judged on the SRC frame that suits it best. This needs no decode,
but sees only a few frames near their expected place; `placement_check` notices what it misses.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from framegauge.align.geometry.transform import shift_reach
from framegauge.align.signatures import CLEARLY_WORSE, squashed
from framegauge.align.survey import EXPECTED_SLACK, Survey
from framegauge_gpu import Array, Backend
from framegauge_gpu.reference.pictures.thumbnails import STEPS_PER_LEVEL, cross_products

CANDIDATE_LINES = 72_000  # bounds the cost of a sample, which is compared with 24 frames of 1080p or 225 of QCIF
STRONG_SLOPE = 4  # in 8-bit levels: a clear edge in the mean of a strip
MISMATCH_FLOOR = 0.005  # keeps the log finite, so that one exact match cannot outvote the other samples
CLEAR_MISMATCH = 0.4  # an encode that is in place leaves less, unless it is very coarse
TELLING_MISMATCH = 0.75  # hardly better than chance, so a sample that no shift brings under it shows something else
LEAST_GAIN = 0.06  # in the log of the mismatch, beyond its scatter. A smooth picture fits many shifts almost alike.
GAINING_PIXELS = 6  # a real shift gains that much for each of its first pixels, until the edges no longer overlap


class Shift(NamedTuple):
    """PVS(x, y) matches SRC(x + dx, y + dy), in the frames as the survey saw them."""

    dx: int = 0
    dy: int = 0
    sure: bool = True


def find_shift(survey: Survey) -> Shift:
    reach_x, reach_y = shift_reach(survey.layout.width), shift_reach(survey.layout.height)
    if survey.context.shift_is_known or not (reach_x and reach_y):
        return Shift()
    if all(_is_in_place(survey, sample) for sample in survey.samples.tolist()):
        return Shift()
    tables = [_mismatches(survey, s, _candidates(survey, s), reach_x, reach_y) for s in _telling_samples(survey)]
    costs = np.log(np.array([table for table in tables if table.min() < TELLING_MISMATCH]) + MISMATCH_FLOOR)
    if not len(costs):
        return Shift()
    x, y = np.unravel_index(costs.sum(axis=0).argmin(), costs.shape[1:])
    if not _stands_out(costs[:, reach_x, reach_y] - costs[:, x, y]):
        return Shift()
    # A picture of upright bars says nothing about dy, so each part must also earn its place.
    if not _stands_out(costs[:, x, reach_y] - costs[:, x, y]):
        y = np.intp(reach_y)
    if not _stands_out(costs[:, reach_x, y] - costs[:, x, y]):
        x = np.intp(reach_x)
    dx, dy = int(x) - reach_x, int(y) - reach_y
    pixels = min(np.hypot(dx, dy), GAINING_PIXELS)
    return Shift(dx, dy, _stands_out(costs[:, reach_x, reach_y] - costs[:, x, y], pixels))


def _telling_samples(survey: Survey) -> list[int]:
    """Those that have a picture, and whose likeliest SRC frames are within reach. Others only resemble those there."""
    samples = survey.samples[~survey.pvs.blank[survey.samples]]
    if not len(samples):
        return []
    distances = 1 - survey.pvs.outlines[samples].correlations(survey.src.outlines, survey.backend)
    return [
        sample
        for sample, row in zip(samples.tolist(), distances, strict=True)
        if row[survey.within_reach(sample)].min() <= CLEARLY_WORSE * max(row.min(), 1e-6)
    ]


def _is_in_place(survey: Survey, sample: int) -> bool:
    """Whether the expected SRC frame fits well, and best unshifted. That is usual, and saves the search."""
    table = _mismatches(survey, sample, survey.expected[sample : sample + 1], 1, 1)
    return bool(table[1, 1] <= min(table.min(), CLEAR_MISMATCH))


def _stands_out(gains: Array, pixels: float = 1) -> bool:
    return bool(gains.mean() - gains.std() / np.sqrt(len(gains)) > LEAST_GAIN * pixels)


def _mismatches(survey: Survey, sample: int, frames: Array, reach_x: int, reach_y: int) -> Array:
    """1 − correlation of the edges for each (dx, dy), on the best of the SRC `frames` for that shift."""
    candidates = [survey.profiles("src", frame) for frame in frames.tolist()]
    across, down = (
        1 - _slid_correlations(lines, np.stack([profiles[axis] for profiles in candidates]), reach, survey.backend)
        for axis, (lines, reach) in enumerate(zip(survey.profiles("pvs", sample), (reach_x, reach_y), strict=True))
    )
    mismatches: Array = (across[:, :, np.newaxis] + down[:, np.newaxis, :]).min(axis=0) / 2
    return mismatches


def _candidates(survey: Survey, sample: int) -> Array:
    frames = survey.within_reach(sample)
    likeness = survey.pvs.outlines[sample : sample + 1].correlations(survey.src.outlines[frames], survey.backend)[0]
    likeness[np.abs(frames - survey.expected[sample]) <= EXPECTED_SLACK] = np.inf
    count = max(CANDIDATE_LINES // (survey.layout.width + survey.layout.height), 4 * EXPECTED_SLACK + 4)
    return frames[np.argsort(-likeness, kind="stable")[:count]]


def _slid_correlations(pvs: Array, src: Array, reach: int, backend: Backend) -> Array:
    """Of one PVS profile with each SRC profile (rows), at each shift from −`reach` to `reach` (columns)."""
    # Each shift brings a border into the PVS, which must be left out of that shift alone.
    pvs_edges, src_edges = _edges(pvs), _edges(src)
    lines, shifts = pvs_edges.shape[-1], np.arange(-reach, reach + 1)
    slid = sliding_window_view(np.pad(pvs_edges, ((0, 0), (reach, reach))), lines, axis=1)[:, ::-1]
    stacks = (src_edges.reshape(len(src), -1), slid.transpose(1, 0, 2).reshape(len(shifts), -1))
    products = backend.to_host(backend.run(cross_products, *map(backend.place, stacks)))
    energies = _overlap_energy(src_edges, shifts) * _overlap_energy(pvs_edges, -shifts)
    correlations: Array = products / np.sqrt(energies)
    return correlations


def _edges(profiles: Array) -> Array:
    """Slopes over two lines, as whole numbers, whose products are the same on every backend."""
    slopes = profiles[..., 2:].astype(np.float32) - profiles[..., :-2]
    edges: Array = np.rint(256 * squashed(slopes, STRONG_SLOPE * STEPS_PER_LEVEL)).astype(np.int16)
    return edges


def _overlap_energy(edges: Array, shifts: Array) -> Array:
    """The sum of squares over the lines that each shift leaves in the overlap, and never 0."""
    squares = (edges.astype(np.int32) ** 2).sum(axis=-2) + 1
    totals = np.concatenate([np.zeros_like(squares[..., :1]), squares.cumsum(axis=-1)], axis=-1)
    energy: Array = totals[..., squares.shape[-1] + np.minimum(shifts, 0)] - totals[..., np.maximum(shifts, 0)]
    return energy.astype(np.float64)

"""Coarse temporal alignment: J.247 B.1.5. Aspects are shaped (frames, 6), with NaN for a frame that gives none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from framegauge.metrics._j247.repeats import run_lengths
from framegauge_gpu import Array

LONGEST_SEGMENT = 15
FLAT = 1e-6


class Segment(NamedTuple):
    """An entry of DelayInfo: PVS step t in it shows about SRC frame t + `delay`."""

    start: int
    length: int
    delay: int


def correlations(x: Array, y: Array) -> Array:
    """J.247 (B-26) for each column, at lags from 1 − len(x) to len(y) − 1. It is 0 for a flat column."""
    x, y = _centred(x), _centred(y)
    lags = len(x) + len(y) - 1
    size = 1 << lags.bit_length()
    products = np.fft.irfft(np.fft.rfft(x[::-1], size, axis=0) * np.fft.rfft(y, size, axis=0), size, axis=0)[:lags]
    x_norm, y_norm = np.linalg.norm(x, axis=0), np.linalg.norm(y, axis=0)
    varies = np.minimum(x_norm, y_norm) > FLAT
    normalised: Array = np.divide(products, x_norm * y_norm, out=np.zeros_like(products), where=varies)
    return normalised


def _centred(aspects: Array) -> Array:
    """J.247 (B-27): less the mean of the frames that have a value. The others add nothing to a correlation."""
    means = np.nansum(aspects, axis=0) / np.maximum(np.isfinite(aspects).sum(axis=0), 1)
    centred: Array = np.nan_to_num(aspects - means)
    return centred


def best_lag(pvs: Array, src: Array, expected: int = 0) -> int:
    """J.247 (B-29 to B-33): the lag at which any one aspect correlates best; on a tie, the nearest to `expected`."""
    similarity = correlations(pvs, src).max(axis=1)
    lags = np.flatnonzero(similarity >= similarity.max() - 1e-9) + 1 - len(pvs)
    return int(lags[np.abs(lags - expected).argmin()])


def segments_of(pvs: Array, src: Array, fps: float) -> list[Segment]:
    """J.247 B.1.5.3: one delay for the whole, refined in halves down to segments of under 16 steps."""
    delay = best_lag(pvs, src)
    return list(_refined(Segment(0, len(pvs), delay if abs(delay) <= 0.25 * fps + 1 else 0), pvs, src))


def _refined(segment: Segment, pvs: Array, src: Array) -> Iterator[Segment]:
    start, length, delay = segment
    if length <= LONGEST_SEGMENT:
        yield segment
        return
    half, overlap = length // 2, length // 4
    for first, stop in ((start, start + half), (start + half, start + length)):
        pvs_first, src_first = max(first - overlap, 0), max(first - overlap + delay, 0)
        pvs_part, src_part = pvs[pvs_first : stop + overlap], src[src_first : max(stop + overlap + delay, 0)]
        offset = src_first - pvs_first  # realigning moves the SRC toward the PVS
        found = offset + best_lag(pvs_part, src_part, delay - offset) if len(src_part) else delay
        yield from _refined(Segment(first, stop - first, found), pvs, src)


def raw_match(segments: list[Segment]) -> Array:
    """J.247 B.1.5.3.1."""
    return np.concatenate([np.arange(start, start + length) + delay for start, length, delay in segments])


def matchable(raw: Array, src_frames: int) -> slice:
    """J.247 B.1.5.3.2: the steps from the first that falls within the SRC to the last.

    They last at least as long as what is left of the SRC, or a wrong delay for a frozen end would cut it off unseen.
    """
    within = np.flatnonzero((raw >= 0) & (raw < src_frames))
    if not len(within):
        return slice(0, len(raw))
    first = int(within[0])
    return slice(first, min(max(int(within[-1]) + 1, first + src_frames - int(raw[first])), len(raw)))


def search_ranges(segments: list[Segment], src_fluidity: Array, pvs_fluidity: Array) -> Array:
    """J.247 B.1.5.3.3: how far each step's true match may lie from its raw one."""
    ranges = []
    for index, (start, length, delay) in enumerate(segments):
        jumps = [abs(other.delay - delay) for other in segments[max(index - 1, 0) : index + 2]]
        stills = [_max_fluidity_elements(each[start : start + length]) for each in (src_fluidity, pvs_fluidity)]
        ranges.append(np.full(length, max(jumps + stills)))
    return np.concatenate(ranges)


def _max_fluidity_elements(fluidity: Array) -> int:
    """J.247 B.1.4.2."""
    return int(run_lengths(fluidity > 0).max(initial=0))

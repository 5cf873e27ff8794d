"""Bjøntegaard's deltas between two rate-quality curves, by monotone piecewise-cubic interpolation."""

import itertools
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from framegauge_gpu import Array

USUAL_POINTS = 4
THIN_OVERLAP = 0.5
NOT_RANKED = "not ranked"


@dataclass(frozen=True)
class CurvePoint:
    row: int
    rate: float
    quality: float
    size: str | None = None


@dataclass(frozen=True)
class Unranked:
    """In place of a point whose quality does not count, since it leaves out part of the source."""

    reason: str


Points = Sequence[CurvePoint | Unranked]


@dataclass(frozen=True)
class Delta:
    """An encoder against the anchor."""

    bd_rate_percent: float | None = None
    """The mean change in rate at equal quality. Below zero is better."""
    bd_quality: float | None = None
    """The mean change in the metric at equal rate, in the metric's own unit and direction."""
    overlap: float | None = None
    """The quality range that both curves cover, as a share of what either covers."""
    reason: str | None = None
    """Why a delta is null."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class OverallDelta(Delta):
    """The mean of the clips' deltas."""

    clips: dict[str, Delta] = field(default_factory=dict)


Curves = Mapping[str, Mapping[str, Points]]
"""By encoder, then by clip."""


def convex_hull(points: Sequence[CurvePoint], *, higher_is_better: bool) -> list[CurvePoint]:
    """By rising rate, the points that no other point, and no mix of two others, beats."""
    sign = 1 if higher_is_better else -1

    def gain_per_bit(low: CurvePoint, high: CurvePoint) -> float:
        return sign * (high.quality - low.quality) / (high.rate - low.rate)

    hull: list[CurvePoint] = []
    for point in sorted(points, key=lambda point: (point.rate, -sign * point.quality)):
        if hull and sign * point.quality <= sign * hull[-1].quality:
            continue
        while len(hull) > 1 and gain_per_bit(hull[-2], hull[-1]) < gain_per_bit(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def compare_encoders(curves: Curves, anchor: str, *, higher_is_better: bool) -> dict[str, OverallDelta]:
    """Each encoder but the anchor, on every clip that either of the two has."""
    deltas = {}
    for encoder, own in curves.items():
        if encoder != anchor:
            clips = {
                clip: compare_curves(curves[anchor].get(clip, []), own.get(clip, []), higher_is_better=higher_is_better)
                for clip in {**curves[anchor], **own}
            }
            deltas[encoder] = mean_over_clips(clips)
    return deltas


def compare_curves(anchor: Points, test: Points, *, higher_is_better: bool) -> Delta:
    """On the points that count."""
    counted, remarks = [], []
    for whose, points in (("the anchor's", anchor), ("the encoder's", test)):
        counted.append([point for point in points if isinstance(point, CurvePoint)])
        if reasons := [point.reason for point in points if isinstance(point, Unranked)]:
            share = f"{len(reasons)} of {whose} {len(points)} points {'is' if len(reasons) == 1 else 'are'}"
            remarks.append(f"{share} {NOT_RANKED}: {reasons[0]}")
    delta = _compare_counted(*counted, higher_is_better=higher_is_better)
    if remarks and delta.bd_rate_percent is None:
        return Delta(reason="; ".join(remarks))
    return replace(delta, notes=[*remarks, *delta.notes])


def _compare_counted(anchor: Sequence[CurvePoint], test: Sequence[CurvePoint], *, higher_is_better: bool) -> Delta:
    """A curve with points of several sizes counts by its convex hull."""
    sign = 1 if higher_is_better else -1
    rates, qualities, notes = [], [], []
    for whose, points in (("the anchor's", anchor), ("the encoder's", test)):
        if len({point.size for point in points}) > 1:
            points = convex_hull(points, higher_is_better=higher_is_better)
        ordered = sorted({(point.rate, sign * point.quality) for point in points})
        if fault := _fault(ordered, sign):
            return Delta(reason=f"{whose} curve {fault}")
        if len(ordered) < USUAL_POINTS:
            notes.append(f"{whose} curve has only {len(ordered)} points")
        rates.append(np.log10([rate for rate, _ in ordered]))
        qualities.append(np.array([quality for _, quality in ordered]))
    log_ratio, gain = _mean_gap(qualities, rates), _mean_gap(rates, qualities)
    low, high = _shared_range(qualities)
    overlap = max(high - low, 0) / float(np.ptp(np.concatenate(qualities)))
    if 0 < overlap < THIN_OVERLAP:
        notes.append(f"the curves share only {overlap:.0%} of their quality range")
    apart = [axis for axis, gap in (("quality", log_ratio), ("rate", gain)) if gap is None]
    return Delta(
        bd_rate_percent=None if log_ratio is None else 100 * (10**log_ratio - 1),
        bd_quality=None if gain is None else sign * gain,
        overlap=overlap,
        reason=f"the curves do not overlap in {' or '.join(apart)}" if apart else None,
        notes=notes,
    )


def _fault(ordered: list[tuple[float, float]], sign: int) -> str | None:
    if len(ordered) < 2:
        return "has only one point" if ordered else "has no points"
    for (rate, quality), (next_rate, next_quality) in itertools.pairwise(ordered):
        if next_quality <= quality or np.log10(next_rate) <= np.log10(rate):
            values = f"{sign * quality:.6g} at {rate:.6g}, then {sign * next_quality:.6g} at {next_rate:.6g}"
            return f"does not improve with rate: {values}"
    return None


def _shared_range(axes: Sequence[Array]) -> tuple[float, float]:
    return float(max(axis[0] for axis in axes)), float(min(axis[-1] for axis in axes))


def _mean_gap(xs: Sequence[Array], ys: Sequence[Array]) -> float | None:
    """The mean height of the second curve above the first, over the x that both cover."""
    from scipy.interpolate import PchipInterpolator

    low, high = _shared_range(xs)
    if high <= low:
        return None
    anchor, test = (PchipInterpolator(x, y).integrate(low, high) for x, y in zip(xs, ys, strict=True))
    return float(test - anchor) / (high - low)


def mean_over_clips(clips: dict[str, Delta]) -> OverallDelta:
    if len(clips) == 1:
        return OverallDelta(**vars(*clips.values()), clips=clips)
    rate, quality = (_mean([getattr(d, key) for d in clips.values()]) for key in ("bd_rate_percent", "bd_quality"))
    reasons = [f"{clip}: {delta.reason}" for clip, delta in clips.items() if delta.reason]
    notes = [f"{clip}: {note}" for clip, delta in clips.items() for note in delta.notes]
    if any(NOT_RANKED in (delta.reason or "") for delta in clips.values()):
        rate = quality = None  # or breaking its worst clip would improve an encoder's mean
    if rate is not None and quality is not None:
        notes = [f"left out of a mean, {reason}" for reason in reasons] + notes
        reasons = []
    overlap = min((d.overlap for d in clips.values() if d.overlap is not None), default=None)
    return OverallDelta(rate, quality, overlap, "; ".join(reasons) or None, notes, clips)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None

"""A result over time: what each frame cost, and the rate and the scores of each shot and each segment."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from framegauge.measure.meter import Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.schedule import Schedule
from framegauge.result import Rendition, Result, Segment, Span
from framegauge.video.files.packets import FRAME_TYPES, UNCOMPRESSED, seconds_between
from framegauge.video.tracks.track import Track
from framegauge_gpu import Array


@dataclass(frozen=True)
class Scored:
    """One metric's numbers, by the rows of its schedule."""

    metric: Metric
    schedule: Schedule
    outcome: Outcome

    def between(self, first: int, stop: int) -> float | None:
        """Its score for these PVS frames alone. A model of whole windows has one only where they hold a window."""
        start, end = self.schedule.pvs.searchsorted([first, stop]).tolist()
        if end - start == len(self.schedule):
            return float(self.outcome.score)
        if self.metric.pooling is None or self.metric.main_trace not in self.outcome.traces:
            within = [it.score for it in self.outcome.windows if first <= it.first_frame <= stop - it.frames]
            return float(np.mean(within)) if within else None
        values = np.asarray(self.outcome.traces[self.metric.main_trace][start:end], np.float64)
        return float(self.metric.pooling(known)) if len(known := values[np.isfinite(values)]) else None


def with_spans(
    result: Result, pvs: Track, pairing: Pairing, cuts: Sequence[int], scored: Mapping[str, Scored]
) -> Result:
    """`result` is in the files' frame numbers. The others count from the start of the clips."""
    origin, stop, _ = pvs.clip.indices(pvs.whole_length)
    owners, fields = _frames_of_packets(pvs), int(pvs.recipe.pictures_per_frame)
    sizes = None
    if (packets := pvs.video.timing.packets) and owners is not None and pvs.video.codec not in UNCOMPRESSED:
        sizes = np.bincount(owners, packets.sizes, pvs.stored_frames + 1)[:-1].astype(np.int64)
    spent = None if sizes is None else np.append(0, np.cumsum(np.repeat(sizes / fields, fields)))
    times = dataclasses.replace(pvs, clip=slice(0, None)).times

    def kbps(size: float, first: int, end: int) -> float:
        return float(8 * size / (seconds_between(times, pvs.fps, first, end) * pairing.speed) / 1000)

    def span(first: int, end: int) -> Span:
        rate = None if spent is None or pvs.whole_length == 1 else kbps(spent[end] - spent[first], first, end)
        scores = {key: one.between(first - origin, end - origin) for key, one in scored.items()}
        return Span(first, end - first, rate, scores)

    starts = (origin + _shot_starts(pairing, cuts)).tolist()
    result = dataclasses.replace(result, shots=list(itertools.starmap(span, itertools.pairwise([*starts, stop]))))
    if sizes is not None:
        traces = {"frame_size": sizes, "frame_type": np.array(FRAME_TYPES)[pvs.observed.type_numbers(len(sizes))]}
        result = dataclasses.replace(result, traces={name: _by_picture(it, fields, pvs) for name, it in traces.items()})
    if (packaging := pvs.video.opener.input.packaging) is None or packets is None or owners is None:
        return result
    # Segments hold whole GOPs, so each starts with the first of its frames to be shown.
    firsts = np.full(len(packaging.names) + 1, pvs.stored_frames)
    np.minimum.at(firsts, packets.segments(packaging.edges), owners)
    edges = (np.minimum.accumulate(firsts[::-1])[::-1] * fields).tolist()
    segments = []
    for name, size, first, end in zip(
        packaging.names, np.diff(packaging.edges).tolist(), edges, edges[1:], strict=False
    ):
        if max(first, origin) < min(end, stop):
            is_cut = end == pvs.whole_length and pvs.stored_frames == pvs.video.max_frames
            sent = None if is_cut or first < origin or end > stop else kbps(size, first, end)
            segments.append(Segment(**vars(span(max(first, origin), min(end, stop))), name=name, sent_kbps=sent))
    peaks = (_peak(segments, rate) for rate in ("bitrate_kbps", "sent_kbps"))
    rendition = Rendition(packaging.declared_kbps, packaging.declared_mean_kbps, *peaks)
    return dataclasses.replace(result, segments=segments, rendition=rendition)


def _frames_of_packets(track: Track) -> Array | None:
    if (packets := track.video.timing.packets) is None:
        return None
    decoded = track.observed.whole.packets if track.observed.whole else track.observed.packets
    shown = np.array(decoded, np.int64) if decoded else packets.shown
    is_cut = track.stored_frames == track.video.max_frames or len(packets.sizes) == track.stored_frames
    if shown is None:
        return None
    return packets.frames_of(shown, track.stored_frames, cut=is_cut, woven=bool(track.video.opener.weave))


def _shot_starts(pairing: Pairing, cuts: Sequence[int]) -> Array:
    """The PVS frames that first show another shot of the SRC. One that shows none stays in the shot before it."""
    showing = np.flatnonzero(pairing.matched != NO_FRAME)
    shots = np.searchsorted(np.array(cuts, np.int64), pairing.matched[showing], "right")
    return np.append(0, showing[1:][np.diff(shots) != 0])


def _by_picture(values: Array, fields: int, track: Track) -> list[Any]:
    """A frame's value stands at its first field, and none outside the range."""
    spread, trace = np.full((2, track.whole_length), None)
    spread[::fields] = values
    trace[track.clip] = spread[track.clip]
    return list(trace)


def _peak(segments: Sequence[Segment], rate: str) -> float | None:
    """As in RFC 8216, 4.3.4.2, one under half the usual length counts only together with those before it."""
    known = [(segment.frames, value) for segment in segments if (value := getattr(segment, rate)) is not None]
    if not known:
        return None
    lengths, rates = np.array(known).T
    frames, bits = (np.append(0, np.cumsum(amounts)) for amounts in (lengths, lengths * rates))
    starts = np.searchsorted(frames, frames[1:] - lengths.max() / 2, "right") - 1
    ends = np.flatnonzero(starts >= 0)
    alone = starts[ends] == ends
    joint = (bits[ends + 1] - bits[starts[ends]]) / (frames[ends + 1] - frames[starts[ends]])
    return float(np.where(alone, rates[ends], joint).max())

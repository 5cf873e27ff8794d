"""The BD-rates of a batch that is run again and again, each against the first."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from framegauge.batch.changes.comparison import bd_rates
from framegauge.batch.summary import Summary
from framegauge.codecs.curves.bjontegaard import OverallDelta


def against_baseline(baseline: Summary, nights: Iterable[Summary]) -> Iterator[dict[str, dict[str, OverallDelta]]]:
    """For each night, by metric and then by encoder."""
    clips = {row.clip for row in baseline.rows if row.state == "finished"}
    for night in nights:
        by_metric = bd_rates(baseline, night)
        yield {key: {name: _of_all(delta, clips) for name, delta in own.items()} for key, own in by_metric.items()}


def _of_all(overall: OverallDelta, clips: set[str]) -> OverallDelta:
    """No mean where a clip of the baseline has no figure, or losing the worst clip would look like progress."""
    lacking = [clip for clip, own in overall.clips.items() if clip in clips and own.bd_rate_percent is None]
    if not lacking or overall.bd_rate_percent is None:
        return overall
    return replace(overall, bd_rate_percent=None, bd_quality=None, reason=f"{lacking[0]} has no BD-rate")

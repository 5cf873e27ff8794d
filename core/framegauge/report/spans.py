"""A result's shots and segments, as text."""

from collections.abc import Sequence

from framegauge.report.table import format_score
from framegauge.report.worst_frames import quality_metrics
from framegauge.result import Result, Span
from framegauge.text import columns


def shots_table(result: Result) -> str:
    worst = worst_of(result, result.shots)
    rows = [["shot", "time", "first frame", "frames", "kbit/s", *result.metrics, ""]]
    for place, shot in enumerate(result.shots):
        scores = ("–" if (score := shot.scores.get(key)) is None else format_score(score) for key in result.metrics)
        mark = f"worst {worst[1]}" if worst and worst[0] == place and len(result.shots) > 1 else ""
        facts = place + 1, _clock(result, shot.first_frame), shot.first_frame, shot.frames, _rate(shot.bitrate_kbps)
        rows.append([*map(str, facts), *scores, mark])
    return columns(rows, right=range(len(rows[0]) - 1))


def rate_columns(results: Sequence[Result]) -> list[list[str]]:
    """For a table with a row for each result: a title, and then the cells. None is made that would be empty."""
    titles = {"peak_kbps": "peak", "peak_sent_kbps": "peak sent", "declared_kbps": "declared"}
    titles["declared_mean_kbps"] = "declared mean"
    rates = {title: [getattr(one.rendition, name, None) for one in results] for name, title in titles.items()}
    return [[title, *map(_rate, own)] for title, own in rates.items() if any(own)]


def worst_segment(result: Result) -> str:
    if (worst := worst_of(result, result.segments)) is None:
        return "–"
    place, key, score = worst
    segment = result.segments[place]
    return f"{segment.name} at {_clock(result, segment.first_frame)}, {key} {format_score(score)}"


def worst_of(result: Result, spans: Sequence[Span]) -> tuple[int, str, float] | None:
    """Its place, and the metric and the score that make it so. The metric is the one that chooses the worst frames."""
    for key, metric in quality_metrics(result.metrics).items():
        scores = {place: score for place, span in enumerate(spans) if (score := span.scores.get(key)) is not None}
        if scores:
            place = (min if metric.higher_is_better else max)(scores, key=scores.__getitem__)
            return place, key, scores[place]
    return None


def _rate(kbps: float | None) -> str:
    return "–" if kbps is None else f"{kbps:.1f}"


def _clock(result: Result, frame: int) -> str:
    pictures = len(result.alignment.src_frame) / result.pvs.frames  # two to a frame, where they are fields
    minutes, seconds = divmod(round(frame / (result.pvs.fps * pictures), 2), 60)
    return f"{minutes:.0f}:{seconds:05.2f}"

"""A result as a table to read in a terminal."""

from framegauge.grouping import group_by
from framegauge.measure.cause import cause_in
from framegauge.measure.percentiles import PERCENTILES
from framegauge.registry import installed_metric
from framegauge.result import Event, MetricResult, ModelInfo, Result, VideoInfo
from framegauge.text import columns, percent, printable, rounded_down

EVENTS_SHOWN = 8
DETAIL_WIDTH = 64


def result_table(result: Result) -> str:
    alignment = result.alignment
    paired = sum(frame is not None for frame in alignment.src_frame)
    frames, where = len(alignment.src_frame), ""
    if stretch := result.stretch:
        frames, where = stretch.frames, f" from frame {stretch.first_frame}"
    summary = (
        f"{alignment.mode}: {paired} of {frames} frames paired{where}, "
        f"shift {alignment.dx},{alignment.dy}, coverage {rounded_down(alignment.coverage):.3f}"
    )
    if abs(alignment.gain - 1) > 0.02 or abs(alignment.offset) > 3:
        summary += f", gain {alignment.gain:.3f}, offset {alignment.offset:.1f}"
    header = [["SRC", _video(result.src)], ["PVS", _video(result.pvs)], ["align", summary]]
    header += [["", _event(event)] for event in alignment.events[:EVENTS_SHOWN]]
    if len(alignment.events) > EVENTS_SHOWN:
        header.append(["", f"and {len(alignment.events) - EVENTS_SHOWN} more events, which the JSON lists"])
    if alignment.ignored:
        areas = " and ".join(map(str, alignment.ignored))
        header.append(["ignored", f"{areas}, {percent(alignment.ignored_share)} of the picture"])
    rows = [["metric", "score", "unit", "details"]]
    rows += [[name, format_score(m.score), _unit(name), _details(m)] for name, m in result.metrics.items()]
    remarks = ["The videos are identical."] if result.identical else []
    remarks += [_fitted(name, metric, metric.model) for name, metric in result.metrics.items() if metric.model]
    remarks += _notes(result)
    remarks += [f"converted: {conversion}" for conversion in result.conversions]
    remarks += [f"warning: {warning.message}" for warning in result.warnings]
    blocks = [columns(header), columns(rows, right={1}), "\n".join(map(printable, remarks))]
    return "\n\n".join(filter(None, blocks))


def format_score(score: float) -> str:
    return f"{score:.4f}" if abs(score) < 1 else f"{score:.3f}"


def _video(info: VideoInfo) -> str:
    frames = "1 frame" if info.frames == 1 else f"{info.frames} frames at {info.fps:.5g} fps"
    return f"{info.name}  {info.width}x{info.height} {info.pix_fmt}, {frames}"


def _event(event: Event) -> str:
    frames = "1 frame" if event.frames == 1 else f"{event.frames} frames"
    text = f"{event.kind.replace('_', ' ')} at PVS frame {event.pvs_frame}: {frames}"
    if event.ratio is not None:
        return f"{text}, {event.ratio:.4g} pictures for each SRC frame"
    return text if event.src_frame is None else f"{text}, SRC frame {event.src_frame}"


def _fitted(name: str, metric: MetricResult, model: ModelInfo) -> str:
    predicted = f"a {model.scale} of {metric.values['predicted_dmos']:.3f}"
    better = "higher" if model.higher_is_better else "lower"
    return f"model: {model.name} ({model.sha256[:12]}) predicts {predicted} from {name}; {better} is better"


def _notes(result: Result) -> list[str]:
    """Each once, with the metrics that give it."""
    printing = (key for key in result.metrics if (metric := installed_metric(key)) and metric.prints_notes)
    by_note = group_by([(key, note) for key in printing for note in result.metrics[key].notes], lambda pair: pair[1])
    return [f"note on {', '.join(key for key, _ in pairs)}: {note}" for note, pairs in by_note.items()]


def _unit(key: str) -> str:
    return metric.unit if (metric := installed_metric(key)) else ""


def _details(metric: MetricResult) -> str:
    """What cost the most, and as many of the metric's own values as fit on the line."""
    text = cause_in(metric.notes)
    for name, value in metric.values.items():
        if value is None or name in PERCENTILES or (name == "worst_window" and len(metric.windows) < 2):
            continue
        longer = f"{text}  {name} {value:.4g}".lstrip()
        if len(longer) > DETAIL_WIDTH:
            return f"{text}  …"
        text = longer
    return text

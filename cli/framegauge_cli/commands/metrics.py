import json

from framegauge_cli import flags
from framegauge_cli.output import emit


def command(format: flags.TableOrJson = "table") -> None:
    """List the metrics and their options."""
    from framegauge.registry import DEFAULT_METRICS, all_metrics
    from framegauge.text import columns

    metrics = all_metrics()
    if format == "json":
        emit(json.dumps([metric.describe() for metric in metrics]), None)
        return
    rows = [["metric", "scale", "better", "what it is"]]
    option_rows = [["option", "what it does"]]
    for metric in metrics:
        low, high = ("…" if bound is None else f"{bound:g}" for bound in metric.range)
        name = metric.name + ("*" if metric.name in DEFAULT_METRICS else "")
        scale = f"{low} to {high} {metric.unit}" if metric.range != (None, None) else metric.unit
        rows.append([name, scale, "higher" if metric.higher_is_better else "lower", metric.summary])
        for option in metric.options:
            default = "" if option.default is None else str(option.default).lower()
            option_rows.append([f"{metric.name}:{option.name}={default}", option.help])
    emit(f"{columns(rows)}\n\n* measured by default\n\n{columns(option_rows)}", None)

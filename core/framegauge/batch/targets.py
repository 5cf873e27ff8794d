"""Quality targets: what must be measured for them, and which rows they choose."""

import math
from collections.abc import Iterable, Iterator, Sequence

from framegauge.batch.summary import Chosen, Measurement, Row
from framegauge.errors import InputError
from framegauge.registry import choose_metrics, key_of
from framegauge.result import Notice
from framegauge.threshold import Threshold, parse_thresholds
from framegauge.verdict import Requirement

MOST_TARGETS = 32


def read_targets(specs: Sequence[str]) -> list[str]:
    """Checked, and each once in its usual spelling."""
    targets = list(dict.fromkeys(map(str, parse_thresholds(specs, "--target"))))
    if len(targets) > MOST_TARGETS:
        raise InputError(f"that is more than {MOST_TARGETS} targets")
    return targets


def with_metrics_of(targets: Sequence[str], metrics: Sequence[str]) -> list[str]:
    specs = sorted((target.statistic.spec for target in parse_thresholds(targets, "a target")), key=len)
    metrics = list(metrics)
    for spec in 2 * specs:  # a second choice of a metric takes the plain key from the first
        if not metrics or key_of(spec, choose_metrics(metrics)) is None:
            metrics.append(spec)
    return metrics


def meets(measured: Measurement, target: Threshold) -> bool:
    """As a gate would judge it."""
    value = measured.value_of(target.statistic)
    return value is not None and target.is_met_by(value) and not _shortfall(measured, target)


def _shortfall(measured: Measurement, target: Threshold) -> str:
    return Requirement.for_gate().reason(measured.covers(), target.statistic.metric.name, target.statistic.pooling)


def choose(rows: Sequence[Row], targets: Sequence[str], *, across_sizes: bool) -> Iterator[Chosen]:
    """For each clip, encoder, size and target; or the same with all sizes competing."""
    groups: dict[tuple[str, str, str, str | None], dict[int, Row]] = {}
    for index, row in enumerate(rows if targets else ()):
        size = None if across_sizes else row.labels.get("size")
        groups.setdefault((row.src, row.clip, row.labels["encoder"], size), {})[index] = row
    thresholds = parse_thresholds(targets, "a target")
    for (_, clip, encoder, size), group in groups.items():
        for target in thresholds:
            place = _best(group, target)
            best = None if place is None else group[place]
            met = best is not None and meets(best, target)
            yield Chosen(
                clip=clip,
                encoder=encoder,
                size=best.labels.get("size") if best else size,
                target=str(target),
                row=place,
                setting=best.labels.get("setting") if best else None,
                value=best.value_of(target.statistic) if best else None,
                met=met,
                complete=all(row.state == "finished" for row in group.values()),
                reason=_reason(group.values(), best, target, met),
            )


def target_warnings(best: Iterable[Chosen]) -> Iterator[Notice]:
    for one in best:
        if one.complete and not one.met:
            yield Notice("target_not_met", f"{one.encoder} on {one.clip}: {one.reason}")


def _best(group: dict[int, Row], target: Threshold) -> int | None:
    """The smallest that meets the target, or else the nearest to it: of those whose scores count, if any do."""
    values = {index: value for index, row in group.items() if (value := row.value_of(target.statistic)) is not None}
    sign = 1 if target.statistic.metric.higher_is_better else -1
    if meeting := [index for index in values if meets(group[index], target)]:
        return min(meeting, key=lambda index: (group[index].bytes or math.inf, sign * values[index]))
    return min(
        values,
        key=lambda index: (
            bool(_shortfall(group[index], target)),
            -sign * values[index],
            group[index].bytes or math.inf,
        ),
        default=None,
    )


def _reason(rows: Iterable[Row], best: Row | None, target: Threshold, met: bool) -> str | None:
    states = {row.state for row in rows}
    if states & {"queued", "running"}:
        return "the search is not over"
    if states != {"finished"}:
        return f"the search stopped at a try that {'failed' if 'failed' in states else 'was canceled'}"
    if met:
        return None
    if best is None or (value := best.value_of(target.statistic)) is None:
        return f"{target} cannot be met, since no try has a value for {target.statistic}"
    short = f", but {shortfall}" if (shortfall := _shortfall(best, target)) else ""
    setting = " at ".join(filter(None, [best.labels["setting"], best.labels.get("size")]))
    return f"{target} cannot be met in the range searched; the nearest is {value:.6g} with {setting}{short}"

"""Works out a summary from rows: averages, curves, BD-rates and artefact profiles."""

import statistics
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from framegauge.batch.summary import (
    SOURCE_FILE,
    SUMMARY_FORMAT,
    Average,
    Curve,
    MetricScale,
    Profile,
    ProfilePoint,
    RateField,
    Row,
    Summary,
    SummaryKind,
    ranked_together,
    rate_field,
)
from framegauge.batch.targets import choose, target_warnings
from framegauge.codecs.curves.bjontegaard import CurvePoint, OverallDelta, Unranked, compare_encoders, convex_hull
from framegauge.codecs.curves.rate_table import find_anchor
from framegauge.grouping import group_by
from framegauge.patterns.profile import PROFILE
from framegauge.registry import choose_metrics, find_metric, metric_name
from framegauge.result import Notice
from framegauge.verdict import MIN_COVERAGE
from framegauge.version import __version__

K = TypeVar("K", bound=Hashable)
Numbered = list[tuple[int, Row]]
Points = dict[tuple[str, str], list[CurvePoint | Unranked]]
"""Of one metric, by clip and encoder."""

REDUCING_METRICS = ("pevq", "opvq", "psytechnics", "ntt", "yonsei")
VGA_PIXELS = 640 * 480


def choose_anchor(rows: Sequence[Row], anchor: str | None) -> str | None:
    """The encoder that `anchor` names, or else the first. Raises `InputError` for one that no row has."""
    encoders = _encoders(rows)
    return next(iter(encoders), None) if anchor is None else find_anchor(anchor, encoders)


def summarise(
    kind: SummaryKind,
    rows: Sequence[Row],
    anchor: str | None,
    metrics: Sequence[str] | None,
    targets: Sequence[str] = (),
) -> Summary:
    """`metrics` and `targets` are what was asked for. Rows that are not finished are listed, and count for nothing."""
    anchor, rows = choose_anchor(rows, anchor), _ranked(rows)
    declared = {key: find_metric(key) for row in rows for key in row.scores}
    scales = {key: MetricScale(metric.unit, metric.higher_is_better) for key, metric in declared.items()}
    encoded = _encoded(rows)
    rate = rate_field(row for _, row in encoded)
    rated = [(index, row) for index, row in encoded if getattr(row, rate)]
    points = {name: _points(name, rated, rate) for name in scales}
    curves = [curve for name, scale in scales.items() for curve in _curves(name, scale, points[name])]
    # A search's tries crowd around its target, where the slope between them is noise.
    deltas = {} if targets else {name: _deltas(scale, points[name], rows, anchor) for name, scale in scales.items()}
    chosen, ladder = (list(choose(rows, targets, across_sizes=across)) for across in (False, True))
    return Summary(
        format=SUMMARY_FORMAT,
        version=__version__,
        kind=kind,
        metrics=scales,
        rows=list(rows),
        averages=[] if targets else list(_averages(rows)),  # each clip's search tries other settings
        rate=rate,
        curves=curves,
        anchor=anchor,
        bd={name: by_encoder for name, by_encoder in deltas.items() if by_encoder},
        profiles=list(_profiles(encoded)),
        warnings=[*_warnings(rows, len(encoded) - len(rated), rated, metrics), *target_warnings(ladder)],
        chosen=chosen,
        ladder=ladder if len(ladder) < len(chosen) else [],
    )


def _encoders(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(row.labels["encoder"] for row in rows if "encoder" in row.labels))


def _encoded(rows: Sequence[Row]) -> Numbered:
    return [(index, row) for index, row in enumerate(rows) if row.state == "finished" and "encoder" in row.labels]


def _ranked(rows: Sequence[Row]) -> list[Row]:
    ranked = dict(enumerate(rows))
    for group in _grouped(_encoded(rows), lambda row: row.clip).values():
        places, rivals = zip(*group, strict=True)
        ranked.update(zip(places, ranked_together(rivals), strict=True))
    return list(ranked.values())


def _grouped(rows: Iterable[tuple[int, Row]], key: Callable[[Row], K]) -> dict[K, Numbered]:
    return group_by(rows, lambda numbered: key(numbered[1]))


def _clip_and_encoder(row: Row) -> tuple[str, str]:
    return row.clip, row.labels["encoder"]


def _averages(rows: Sequence[Row]) -> Iterator[Average]:
    labelled = (item for item in enumerate(rows) if "hrc" in item[1].labels)
    for (test, hrc), group in _grouped(labelled, lambda row: (row.labels.get("test"), row.labels["hrc"])).items():
        scored = [row.scores for _, row in group if row.state == "finished"]
        shared = [name for name in (scored[0] if scored else ()) if all(name in scores for scores in scored)]
        means = {name: statistics.fmean(scores[name] for scores in scored) for name in shared}
        yield Average(test, hrc, len(scored), len(group) - len(scored), means)


def _points(metric: str, rated: Numbered, rate: RateField) -> Points:
    groups = _grouped((item for item in rated if metric in item[1].scores), _clip_and_encoder)
    return {key: [row.point_of(index, metric, rate) for index, row in group] for key, group in groups.items()}


def _curves(metric: str, scale: MetricScale, by_curve: Points) -> Iterator[Curve]:
    for (clip, encoder), own in by_curve.items():
        if points := sorted((point for point in own if isinstance(point, CurvePoint)), key=lambda point: point.rate):
            hull = convex_hull(points, higher_is_better=scale.higher_is_better)
            yield Curve(metric, clip, encoder, points, [point.row for point in hull])


def _deltas(scale: MetricScale, own: Points, rows: Sequence[Row], anchor: str | None) -> dict[str, OverallDelta]:
    if anchor is None or not own:
        return {}
    # An encoder whose every point failed still gets its line, with the reason.
    encoders = _encoders(rows)
    curves = {name: {clip: points for (clip, encoder), points in own.items() if encoder == name} for name in encoders}
    return compare_encoders(curves, anchor, higher_is_better=scale.higher_is_better)


def _profiles(encoded: Numbered) -> Iterator[Profile]:
    for (clip, encoder), group in _grouped(encoded, _clip_and_encoder).items():
        probes = [probe for probe in PROFILE if probe.label == clip] or PROFILE
        for metric, name, title in ((p.metric, *artefact) for p in probes for artefact in p.artefacts.items()):
            points = [
                ProfilePoint(index, row.compression_ratio, value)
                for index, row in group
                if row.compression_ratio
                and metric not in row.unranked
                and (value := row.values.get(metric, {}).get(name)) is not None
            ]
            if points:
                points.sort(key=lambda point: point.compression_ratio)
                yield Profile(f"{metric}.{name}", title, clip, encoder, points)


def _warnings(rows: Sequence[Row], unrated: int, rated: Numbered, metrics: Sequence[str] | None) -> Iterator[Notice]:
    if missing := sum(row.state != "finished" for row in rows):
        message = f"{missing} of {len(rows)} rows have no result, and are left out of averages, curves and BD-rates"
        yield Notice("incomplete", message)
    if unrated:
        message = f"{unrated} of {len(rows)} rows have no bit rate, and so are on no curve"
        yield Notice("no_bitrate", f"{message}; for decoded video, give the manifest a bitrate_kbps column")
    if unranked := sum(bool(row.unranked) for row in rows):
        message = f"{unranked} of {len(rows)} rows have scores that are not ranked, and so are on no curve"
        yield Notice("not_ranked", message)
    if partial := sum((row.coverage or 0) < MIN_COVERAGE and not row.unranked for _, row in rated):
        cause = f"{partial} of the curves' points show less than {MIN_COVERAGE:.0%} of their source"
        yield Notice("low_coverage", f"{cause}, and score only what they show")
    for encoder, group in _grouped(rated, lambda row: row.labels["encoder"]).items():
        if len(builds := {row.encoder_version for _, row in group} - {None}) > 1:
            yield Notice("mixed_builds", f"{encoder}'s rows come from {len(builds)} builds; see their encoder_version")
    for (clip, src), group in _grouped(enumerate(rows), lambda row: (row.clip, row.src)).items():
        if len(files := {row.conditions.get(SOURCE_FILE) for _, row in group} - {None}) > 1:
            cause = f"{clip}'s rows were measured against {len(files)} different files named {src}"
            yield Notice("mixed_sources", f"{cause}; if it was overwritten meanwhile, run the batch again")
    if reduced := _rank_reduced_sizes(rated, metrics):
        cause = f"{', '.join(reduced)}: frames are reduced to VGA, which favours small encodes"
        yield Notice("reduced_frames", f"{cause}; rank sizes above VGA by dmos or vmaf")
    alike = _grouped(
        (item for item in rated if item[1].bytes), lambda r: (r.clip, r.bytes, r.width, *r.scores.values())
    )
    if twins := [group for group in alike.values() if len(group) > 1]:
        names = " and ".join(row.pvs for _, row in twins[0][:2])
        more = f", as did {sum(map(len, twins)) - 2} more" if sum(map(len, twins)) > 2 else ""
        yield Notice("same_encode", f"{names} came out the same{more}; a setting that differs had no effect")


def _rank_reduced_sizes(rated: Numbered, metrics: Sequence[str] | None) -> list[str]:
    """The J.247 models that would rank several sizes of a clip, of which one is above VGA."""
    ladders = [
        {(row.width or 0) * (row.height or 0) for _, row in group}
        for group in _grouped(rated, lambda row: row.clip).values()
    ]
    if not any(len(sizes) > 1 and max(sizes) > VGA_PIXELS for sizes in ladders):
        return []
    native = {choice.key for choice in choose_metrics(metrics) if choice.options.get("size") == "native"}
    keys = dict.fromkeys(key for _, row in rated for key in row.scores if key not in native)
    return [key for name in REDUCING_METRICS for key in keys if metric_name(key) == name]

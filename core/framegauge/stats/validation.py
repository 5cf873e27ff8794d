"""Each metric's agreement with viewers, by J.247 Appendix II."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from framegauge.errors import InputError
from framegauge.grouping import group_by
from framegauge.stats import agreement
from framegauge.stats.agreement import Estimate
from framegauge.stats.columns import Hints
from framegauge.stats.cubic import PARAMETERS, fit_cubic
from framegauge.stats.document import (
    VALIDATION_FORMAT,
    ClipPrediction,
    HrcAnalysis,
    HrcMean,
    MetricValidation,
    Rating,
    Validation,
)
from framegauge.stats.study import Study, TableSource, read_study
from framegauge.version import __version__
from framegauge_gpu import Array

FEWEST_CLIPS = PARAMETERS + 1
FEWEST_HRCS = 2
_TIE_TESTS: dict[str, Callable[[Estimate, Estimate], bool]] = {
    "pearson": agreement.pearson_tied,
    "rmse": lambda best, other: agreement.rmse_tied(best, other, PARAMETERS),
    "outlier_ratio": agreement.outlier_ratio_tied,
}


def validate(
    scores: TableSource,
    subjective: TableSource | None = None,
    *,
    metrics: str | Sequence[str] | None = None,
    name_column: str | None = None,
    source_column: str | None = None,
    hrc_column: str | None = None,
    subjective_column: str | None = None,
    interval_column: str | None = None,
    deviation_column: str | None = None,
    vote_columns: str | None = None,
    viewers: int | None = None,
    hidden_reference: str = "auto",
    scale_top: float | None = None,
) -> Validation:
    """Compare the objective `scores` with viewers' ratings, which are in `subjective` or else in the same table.

    Each table is a file, or a list of rows as dictionaries. `metrics` names the columns to judge; None is all that
    look like scores. The other options are the flags of `framegauge validate`.
    Raises `InputError` for a table or an option that cannot be used.
    """
    hints = Hints(
        name_column=name_column,
        source_column=source_column,
        hrc_column=hrc_column,
        subjective_column=subjective_column,
        interval_column=interval_column,
        deviation_column=deviation_column,
        vote_columns=vote_columns,
        viewers=viewers,
        hidden_reference=hidden_reference,
        scale_top=scale_top,
    )
    study = read_study(scores, subjective, hints)
    chosen = study.score_columns if metrics is None else _named_columns(study, metrics)
    if not chosen and subjective is not None:
        raise study.table.error("has no column of scores; name them with --metrics")
    judged = _judge_all(study, chosen, by_name=metrics is not None)
    best = _with_ties(judged)
    ranked = dict(sorted(judged.items(), key=lambda item: -item[1].pearson.value))
    remarks = study.remarks
    remarks.warnings += _cautions(ranked)
    return Validation(
        VALIDATION_FORMAT,
        __version__,
        study.scale,
        ranked,
        best,
        study.ratings,
        remarks.left_out,
        remarks.notes,
        remarks.warnings,
    )


def _named_columns(study: Study, metrics: str | Sequence[str]) -> list[str]:
    specs = [metrics] if isinstance(metrics, str) else metrics
    names = [name for spec in specs for name in ([spec] if study.table.find(spec) else spec.split(","))]
    return list(dict.fromkeys(study.table.require(name.strip(), f"{name} score") for name in names))


def _judge_all(study: Study, chosen: Sequence[str], *, by_name: bool) -> dict[str, MetricValidation]:
    scores = {column: study.scores(column) for column in chosen}
    scored = np.any([~np.isnan(own) for own in scores.values()], axis=0) if scores else np.ones(len(study.clips), bool)
    study.leave_out(~scored, "score")
    judged, faults = {}, []
    for column, own in scores.items():
        known = ~np.isnan(own)
        study.leave_out(scored & ~known, column)
        ratings = [rating for rating, has in zip(study.ratings, known, strict=True) if has]
        if fault := why_unfittable(column, own[known], ratings):
            faults.append(fault)
        else:
            judged[column] = judge(own[known], ratings)
    if faults and (by_name or not judged):
        raise InputError(faults[0])
    study.remarks.warnings += [f"{fault}, so it was left out" for fault in faults]
    return judged


def why_unfittable(name: str, objective: Array, ratings: Sequence[Rating]) -> str | None:
    """Why no cubic can be fitted and judged."""
    if len(ratings) < FEWEST_CLIPS:
        return f"{name} has {len(ratings)} rated clips, and the cubic fit needs {FEWEST_CLIPS}"
    if len({rating.subjective for rating in ratings}) == 1:
        return f"every clip with {name} has the same rating"
    return f"{name} is the same for every clip" if np.ptp(objective) == 0 else None


def rating_arrays(ratings: Sequence[Rating]) -> tuple[Array, Array]:
    """The means, and the intervals with NaN where there is none."""
    return np.array([rating.subjective for rating in ratings]), np.array([rating.interval for rating in ratings], float)


def judge(objective: Array, ratings: Sequence[Rating]) -> MetricValidation:
    subjective, intervals = rating_arrays(ratings)
    cubic = fit_cubic(objective, subjective)
    predicted = cubic.at(objective)
    flags = agreement.outliers(subjective - predicted, intervals).tolist()
    points = [
        ClipPrediction(
            r.name, score, fitted, r.subjective, r.interval, None if r.interval is None else flag, r.source, r.hrc
        )
        for r, score, fitted, flag in zip(ratings, objective.tolist(), predicted.tolist(), flags, strict=True)
    ]
    figures: dict[str, Any] = vars(agreement.agreement(predicted, subjective, intervals, PARAMETERS)) | {
        "spearman": agreement.spearman(objective if cubic.increasing else -objective, subjective)
    }
    return MetricValidation(**figures, cubic=cubic, tied_with_best=[], per_hrc=per_hrc(points), points=points)


def per_hrc(points: Sequence[ClipPrediction]) -> HrcAnalysis | None:
    """The clips' fitted predictions are averaged; nothing is fitted again."""
    groups = group_by((point for point in points if point.hrc is not None), lambda point: str(point.hrc))
    if len(groups) < FEWEST_HRCS:
        return None
    means = []
    for hrc, rows in groups.items():
        objective, predicted, subjective = np.array([(it.objective, it.predicted, it.subjective) for it in rows]).T
        averages = float(objective.mean()), float(predicted.mean()), float(subjective.mean())
        means.append(HrcMean(hrc, len(rows), *averages, _root_mean_square(subjective - predicted)))
    predicted, subjective = np.array([(mean.predicted, mean.subjective) for mean in means]).T
    errors = _root_mean_square(subjective - predicted)
    return HrcAnalysis(
        agreement.pearson(predicted, subjective), agreement.spearman(predicted, subjective), errors, means
    )


def _root_mean_square(errors: Array) -> float:
    return math.sqrt(errors @ errors / len(errors))


def _with_ties(judged: dict[str, MetricValidation]) -> dict[str, str]:
    """Marks in `judged` which metrics are tied with the best, and returns the best in each statistic."""
    best = {}
    for statistic, tied in _TIE_TESTS.items():
        estimates = {name: own for name, metric in judged.items() if (own := getattr(metric, statistic))}
        if not estimates:
            continue
        best[statistic] = (max if statistic == "pearson" else min)(estimates, key=lambda name: estimates[name].value)
        for name in (name for name, own in estimates.items() if tied(estimates[best[statistic]], own)):
            judged[name] = dataclasses.replace(judged[name], tied_with_best=[*judged[name].tied_with_best, statistic])
    return best


def _cautions(judged: dict[str, MetricValidation]) -> list[str]:
    cautions = []
    if len({tuple(point.name for point in metric.points) for metric in judged.values()}) > 1:
        cautions.append("the metrics were judged on different clips, so their figures and ties compare only roughly")
    partial = [m for m in judged.values() if m.outlier_ratio and m.outlier_ratio.n < m.pearson.n]
    if partial and (ratio := partial[0].outlier_ratio):
        cautions.append(f"only {ratio.n} of {partial[0].pearson.n} ratings have an interval for the outlier ratio")
    return cautions

"""Fits a mapping to a study, and tries it on sources that it has not seen."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from framegauge.errors import InputError
from framegauge.fitted.learners import CubicLearner, SigmoidLearner, scale_ends
from framegauge.fitted.model import INDICATORS, MODEL_FORMAT, Model
from framegauge.fitted.predictor import Predictor
from framegauge.fitted.sigmoids import nearest_format, varying
from framegauge.metrics._pevq_opvq.mapping import COEFFICIENTS, predicted_dmos
from framegauge.stats.agreement import Agreement, agreement
from framegauge.stats.document import Rating
from framegauge.stats.study import Study
from framegauge.stats.validation import rating_arrays, why_unfittable
from framegauge.version import __version__
from framegauge_gpu import Array

MOST_FOLDS = 20

Learner = CubicLearner | SigmoidLearner


@dataclass(frozen=True)
class Training:
    """Kept in the model for its readers. Applying the model needs none of it."""

    clips: int
    sources: int
    folds: int
    cross_validated: Agreement
    """Each clip is predicted by a mapping that saw no clip of its source."""
    fitted: Agreement
    """The model itself, on the clips that it was fitted to."""
    published: Agreement | None
    """For sigmoids: J.247's own mapping and a cubic after it, cross-validated in the same way."""


@dataclass(frozen=True)
class Fit:
    model: Model
    training: Training

    def to_dict(self) -> dict[str, Any]:
        stored = self.model.model_dump(mode="json", exclude={"sha256"})
        return {"format": MODEL_FORMAT, "version": __version__, **stored, "training": dataclasses.asdict(self.training)}


def fit(study: Study, predictor: Predictor, *, name: str, mapping: str = "auto", scale: str | None = None) -> Fit:
    refit = mapping == "sigmoids" or (mapping == "auto" and predictor.metric in INDICATORS)
    if refit and predictor.metric not in INDICATORS:
        raise InputError(f"only {' and '.join(INDICATORS)} have a mapping of sigmoids")
    if scale is not None and not refit:
        raise InputError("--scale is for a mapping of sigmoids; a cubic keeps the ratings' own scale")
    inputs = {key: study.scores(column) for key, column in _columns(study, predictor, refit=refit).items()}
    known = np.all([~np.isnan(values) for values in inputs.values()], axis=0)
    study.leave_out(~known, predictor.metric)
    ratings, inputs = list(itertools.compress(study.ratings, known)), {key: own[known] for key, own in inputs.items()}
    if fault := why_unfittable(predictor.metric, max(inputs.values(), key=lambda own: len(set(own))), ratings):
        raise InputError(fault)
    subjective, intervals = rating_arrays(ratings)
    folds, sources = _folds(study, ratings)
    learner: Learner
    if refit:
        scores = inputs.pop("score", None)
        predictor, learner, baseline = _sigmoid_learner(study, predictor, inputs, scores, subjective, scale)
    else:
        learner, baseline = CubicLearner(inputs["score"], subjective), None
    if (fewest := len(folds) - np.bincount(folds).max()) <= learner.parameters:
        need = f"the mapping has {learner.parameters} parameters, and needs more clips than that"
        raise InputError(f"{need}; leaving out one source leaves {fewest}" + ("; try --mapping cubic" if refit else ""))
    everything = np.ones(len(ratings), bool)
    training = Training(
        clips=len(ratings),
        sources=sources,
        folds=int(folds.max()) + 1,
        cross_validated=agreement(_held_out(learner, folds), subjective, intervals, 0),
        fitted=agreement(learner.predict(everything, everything), subjective, intervals, learner.parameters),
        published=agreement(_held_out(baseline, folds), subjective, intervals, 0) if baseline else None,
    )
    if training.published and training.published.rmse.value < training.cross_validated.rmse.value:
        study.remarks.warnings.append(
            "on unseen sources the refit does worse than J.247's mapping; try --mapping cubic"
        )
    stored = {"name": name, **vars(predictor), "scale": study.scale, "mapping": learner.learn(everything).model_dump()}
    return Fit(Model.from_dict({"format": MODEL_FORMAT, **stored}), training)


def _columns(study: Study, predictor: Predictor, *, refit: bool) -> dict[str, str]:
    if not refit:
        return {"score": predictor.column or study.table.require(predictor.metric)}
    found = {key: study.table.find(f"{predictor.key}.{key}", key) for key in INDICATORS[predictor.metric]}
    if lacking := [key for key, column in found.items() if column is None]:
        cause = f"has no column '{predictor.key}.{lacking[0]}'"
        raise study.table.error(f"{cause}; a batch's CSV has the indicators, and --mapping cubic needs only the score")
    return {key: column for key, column in (found | {"score": predictor.column}).items() if column}


def _sigmoid_learner(
    study: Study,
    predictor: Predictor,
    indicators: dict[str, Array],
    scores: Array | None,
    subjective: Array,
    scale: str | None,
) -> tuple[Predictor, SigmoidLearner, CubicLearner | None]:
    """Also the predictor with its format where that can be worked out, and the learner to compare with."""
    warnings = study.remarks.warnings
    if negative := [name for name, values in indicators.items() if values.min() < 0]:
        raise study.table.error(f"{negative[0]} is under 0 for some clip, which no indicator can be")
    if predictor.constants is None and scores is not None:
        predictor = dataclasses.replace(predictor, constants=nearest_format(indicators, scores, COEFFICIENTS))
    published = COEFFICIENTS[predictor.constants or "vga"]
    if scores is None:
        scores = predicted_dmos(indicators, published)
    damage = sum(indicators[name] / indicators[name].max() for name in varying(indicators)) + np.zeros(len(scores))
    worst, best, guess = scale_ends(scale, subjective, -damage)
    warnings += filter(None, [guess])
    for name in (name for name in indicators if name not in varying(indicators)):
        fate = "keeps J.247's term" if published.terms[name].weight > 0 else "is blind to it"
        warnings.append(f"{name} is the same for every clip, so the model {fate}")
    worst_window = study.table.find(f"{predictor.key}.worst_window")
    if worst_window and predictor.column and np.any(study.scores(worst_window) < study.scores(predictor.column) - 1e-6):
        warnings.append("clips of over 12 s are fitted by their mean indicators, but are scored window by window")
    baseline = CubicLearner(scores, subjective) if len(set(scores.tolist())) > len(scores) // 4 else None
    return predictor, SigmoidLearner(indicators, subjective, worst, best, published), baseline


def _folds(study: Study, ratings: Sequence[Rating]) -> tuple[Array, int]:
    """Each clip's fold, and the number of sources. A source's clips are all in one fold."""
    if unknown := [rating.name for rating in ratings if rating.source is None]:
        cause = f"the source of {unknown[0]!r} is not known, and cross-validation leaves out whole sources"
        raise study.table.error(f"{cause}; name their column with --source-column")
    sources, which = np.unique([str(rating.source) for rating in ratings], return_inverse=True)
    if len(sources) < 2:
        raise study.table.error("has one source, and cross-validation needs at least two")
    return which % MOST_FOLDS, len(sources)


def _held_out(learner: Learner, folds: Array) -> Array:
    predicted = np.empty(len(folds))
    for fold in range(folds.max() + 1):
        predicted[folds == fold] = learner.predict(folds != fold, folds == fold)
    return predicted

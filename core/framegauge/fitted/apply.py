"""Puts a fitted model to work. A score keeps its unit and direction, so gates and BD-rates stay right."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from framegauge.errors import InputError, naming
from framegauge.fitted.model import CubicMapping, Model, SigmoidMapping
from framegauge.fitted.settings import constants_in, options_text
from framegauge.measure.meter import Outcome
from framegauge.metrics._pevq_opvq.mapping import predicted_dmos
from framegauge.registry import Choice, also_choosing, choose_metrics, find_metric, key_of
from framegauge.result import ModelInfo, Notice

# A share of the fitted range. A score this near to it is as good as inside.
MARGIN = 0.02


def with_models(
    choices: Sequence[Choice], documents: Sequence[Mapping[str, Any]]
) -> tuple[list[Choice], dict[str, Model]]:
    """`choices` with each model's metric among them, and the models by their metrics' keys."""
    fitted = [(model, _spec_of(model, choices)) for model in map(Model.from_dict, documents)]
    # A member of the default set takes its model's options.
    instead = {model.metric: choose_metrics(spec)[0] for model, spec in fitted}
    chosen = [choice if choice.by_name else instead.get(choice.key, choice) for choice in choices]
    chosen, models = also_choosing(chosen, [spec for _, spec in fitted]), dict[str, Model]()
    for model, spec in fitted:
        key = key_of(spec, chosen) or spec
        if models.setdefault(key, model) is not model:
            raise InputError(f"models {models[key].name!r} and {model.name!r} are both for {key}")
    return chosen, models


def _spec_of(model: Model, choices: Sequence[Choice]) -> str:
    """The metric and options that it was fitted to. If `choices` name that metric, one of them must be the same."""
    spec = ":".join(filter(None, [model.metric, options_text(model.options)]))
    with naming(f"model {model.name!r}"):
        own = choose_metrics(spec)[0]
        if own.key != model.metric:
            raise InputError(f"unknown metric {model.metric!r}")
    asked = [choice for choice in choices if choice.by_name and choice.metric.name == model.metric]
    if asked and not any(map(own.measures_as, asked)):
        if alike := list(filter(own.scores_as, asked)):
            return f"{model.metric}:{options_text(alike[0].options)}"
        cause = f"model {model.name!r} was fitted to {spec}, not to {model.metric}:{options_text(asked[0].options)}"
        raise InputError(f"{cause}; give the metric those options, or leave it for the model to add")
    return spec


def model_info(model: Model) -> ModelInfo:
    if isinstance(model.mapping, SigmoidMapping):
        higher_is_better = model.mapping.best > model.mapping.worst
    else:
        higher_is_better = model.mapping.cubic.increasing == find_metric(model.metric).higher_is_better
    return ModelInfo(model.name, model.sha256, model.scale, higher_is_better)


def mapped(outcome: Outcome, model: Model) -> Outcome:
    """A cubic leaves the score alone. Sigmoids take the place of J.247's, on the same scale of 1 to 5."""
    if isinstance(model.mapping, CubicMapping):
        new, predicted = outcome, model.mapping.cubic.at(outcome.score)
        beyond = _beyond("the score", outcome.score, model.mapping.low, model.mapping.high)
    else:
        new = _rescored(outcome, model.mapping)
        predicted = model.mapping.on_viewers_scale(np.asarray(new.score))
        beyond = [
            text
            for name, term in model.mapping.terms.items()
            for text in _beyond(name, max(window[name] for window in outcome.window_values), 0, term.high)
        ]
    warnings = [*new.warnings, *_format_warnings(model, constants_in(outcome.notes))]
    if beyond:
        message = f"Model {model.name!r} saw no such clip, and treats it as the nearest it did: {'; '.join(beyond)}."
        warnings.append(Notice("model_out_of_range", message))
    values = {"predicted_dmos": float(predicted), "unmapped": outcome.score, **new.values}
    notes = [*new.notes, f"Mapped by the fitted model {model.name!r} ({model.sha256[:12]})."]
    return dataclasses.replace(new, values=values, notes=notes, warnings=warnings)


def _rescored(outcome: Outcome, mapping: SigmoidMapping) -> Outcome:
    coefficients = mapping.coefficients
    scores = [float(predicted_dmos(window, coefficients)) for window in outcome.window_values]
    frames = predicted_dmos({name: np.nan_to_num(outcome.traces[name]) for name in mapping.terms}, coefficients)
    return dataclasses.replace(
        outcome,
        score=float(np.mean(scores)),
        values={**outcome.values, "worst_window": min(scores)},
        traces={**outcome.traces, "dmos": frames},
        windows=[dataclasses.replace(old, score=new) for old, new in zip(outcome.windows, scores, strict=True)],
        warnings=[warning for warning in outcome.warnings if warning.code != "damage_rewarded"],
    )


def _beyond(what: str, value: float, low: float, high: float) -> list[str]:
    margin = MARGIN * (high - low)
    return [] if low - margin <= value <= high + margin else [f"{what} is {value:.4g}, outside {low:.4g} to {high:.4g}"]


def _format_warnings(model: Model, constants: str | None) -> list[Notice]:
    if constants in (None, model.constants):
        return []
    fitted = f"{model.constants.upper()} clips" if model.constants else "clips of no one known format"
    message = (
        f"Model {model.name!r} was fitted on {fitted}, but {model.metric} takes this one as {str(constants).upper()}, "
        "so its prediction may be far off."
    )
    return [Notice("model_format_differs", message)]

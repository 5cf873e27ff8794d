"""Finds metrics by name, and reads `NAME[:key=value...]` lists."""

import dataclasses
import functools
import importlib
import logging
import pkgutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import framegauge.metrics
from framegauge.errors import InputError
from framegauge.measure.metric import Metric
from framegauge.measure.plugin import load_plugin, plugin_entry_points
from framegauge.result import OptionValue

DEFAULT_METRICS = ("psnr", "ssim", "pevq", "psytechnics", "spectrum")


@dataclass(frozen=True)
class Choice:
    """A metric with a value for each of its options."""

    metric: Metric
    options: dict[str, OptionValue]
    by_name: bool
    """False for a member of the default set, which is left out where it cannot apply."""


def metric_names() -> list[str]:
    built_in = _built_in_names()
    return built_in + sorted(set(plugin_entry_points()) - set(built_in))


@functools.cache
def _built_in_names() -> list[str]:
    modules = pkgutil.iter_modules(framegauge.metrics.__path__)
    names = [module.name for module in modules if not module.name.startswith("_")]
    return [*DEFAULT_METRICS, *sorted(set(names) - set(DEFAULT_METRICS))]


def find_metric(name: str) -> Metric:
    if name in _built_in_names():
        metric: Metric = importlib.import_module(f"framegauge.metrics.{name}").METRIC
        return metric
    if name not in plugin_entry_points():
        raise InputError(f"unknown metric {name!r}; choose from {', '.join(metric_names())}")
    return load_plugin(name)


def all_metrics() -> list[Metric]:
    """A plug-in that fails to load is left out, with a warning in the log."""
    metrics = []
    for name in metric_names():
        try:
            metrics.append(find_metric(name))
        except InputError as error:
            logging.getLogger(__name__).warning("%s", error)
    return metrics


def choose_metrics(specs: str | Sequence[str] | None) -> list[Choice]:
    """Read `psnr,opvq:size=native:colour_correction=false`, or a list of such. None is the default set."""
    if specs is None:
        return [_choice(name, by_name=False) for name in DEFAULT_METRICS]
    choices = [_choice(spec, by_name=True) for spec in _split(specs)]
    names = [choice.metric.name for choice in choices]
    if not names:
        raise InputError("no metric was named")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"metric {twice[0]} is named twice")
    return choices


def also_choosing(choices: Sequence[Choice], names: Collection[str]) -> list[Choice]:
    """`choices`, with each of `names` among them as if it had been asked for by name."""
    chosen = [dataclasses.replace(c, by_name=True) if c.metric.name in names else c for c in choices]
    present = {choice.metric.name for choice in choices}
    return chosen + [_choice(name, by_name=True) for name in dict.fromkeys(names) if name not in present]


def _split(specs: str | Sequence[str]) -> list[str]:
    split: list[str] = []
    for part in (specs if isinstance(specs, str) else ",".join(specs)).split(","):
        part = part.strip()
        if split and "=" in part.partition(":")[0]:  # `psnr_const:x=2,y=2` goes on with the same metric
            split[-1] += f":{part}"
        elif part:
            split.append(part)
    return split


def _choice(spec: str, *, by_name: bool) -> Choice:
    name, *settings = spec.split(":")
    metric = find_metric(name.strip().lower())
    declared = {option.name: option for option in metric.options}
    options = {option.name: option.default for option in metric.options}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if key not in declared:
            known = f"its options are {', '.join(declared)}" if declared else "it has none"
            raise InputError(f"unknown option {key!r} for {metric.name}; {known}")
        if not equals:
            raise InputError(f"option {key} of {metric.name} needs a value, as in {key}=VALUE")
        try:
            options[key] = declared[key].parse(text)
        except InputError as error:
            raise InputError(f"{metric.name}: {error}") from None
    return Choice(metric, options, by_name)

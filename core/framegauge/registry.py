"""Finds metrics by name, and reads `NAME[:key=value...]` lists."""

import dataclasses
import functools
import importlib
import logging
import pkgutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import framegauge.metrics
from framegauge.errors import InputError, naming
from framegauge.measure.metric import Metric
from framegauge.measure.percentiles import PERCENTILES
from framegauge.measure.plugin import load_plugin, plugin_entry_points
from framegauge.result import OptionValue, Result

DEFAULT_METRICS = ("psnr", "ssim", "dmos", "pevq", "psytechnics", "spectrum")
MOST_REPEATS = 16
"""Of one metric in a comparison."""
# Values with these names are on the score's own scale and run its way, whichever metric has them.
POOLINGS = (
    *PERCENTILES,
    "mean",
    "harmonic_mean",
    "min",
    "max",
    "worst_window",
    "y",
    "cb",
    "cr",
    "y_mean",
    "y_min",
    "rgb",
    "rgb_mean",
)


@dataclass(frozen=True)
class Choice:
    """A metric with a value for each of its options."""

    metric: Metric
    options: dict[str, OptionValue]
    by_name: bool
    """False for a member of the default set, which is left out where it cannot apply."""
    key: str
    """Its name in a result: the metric's, with the options as they were written if it is measured more than once."""

    def measures_as(self, other: "Choice") -> bool:
        return (self.metric.name, self.options) == (other.metric.name, other.options)

    def scores_as(self, other: "Choice") -> bool:
        """But for rounding."""
        deciding = (option.name for option in self.metric.options if not option.only_rounds)
        return self.metric.name == other.metric.name and all(self.options[n] == other.options[n] for n in deciding)


@dataclass(frozen=True)
class Statistic:
    """A score, or another pooling of it: `vmaf`, `vmaf.p5` or `vmaf:model=neg.p5`."""

    metric: Metric
    spec: str
    pooling: str | None

    @classmethod
    def parse(cls, text: str) -> "Statistic":
        spec, dot, pooling = (part.strip() for part in text.rpartition("."))
        pooling = pooling.lower()
        if not dot or (":" in spec and pooling not in POOLINGS):  # an option's value may have a dot of its own
            choice = _choice(text, by_name=True)
            return cls(choice.metric, choice.key, None)
        choice = _choice(spec, by_name=True)
        if pooling not in (known := [name for name in POOLINGS if name in choice.metric.describe()["values"]]):
            raise InputError(f"{choice.key}'s score is not pooled as {pooling!r}; choose from {', '.join(known)}")
        return cls(choice.metric, choice.key, pooling)

    def of(self, result: Result) -> float | None:
        """`result` must have the metric, as `also_choosing` sees to. None where no frame has a value."""
        own = {key: measured for key, measured in result.metrics.items() if metric_name(key) == self.metric.name}
        choices = [Choice(self.metric, measured.options, True, key) for key, measured in own.items()]
        measured = own[key_of(self.spec, choices) or self.spec]
        return measured.values.get(self.pooling) if self.pooling else measured.score

    def __str__(self) -> str:
        return f"{self.spec}.{self.pooling}" if self.pooling else self.spec


def metric_names() -> list[str]:
    built_in = _built_in_names()
    return built_in + sorted(set(plugin_entry_points()) - set(built_in))


@functools.cache
def _built_in_names() -> list[str]:
    modules = pkgutil.iter_modules(framegauge.metrics.__path__)
    names = [module.name for module in modules if not module.name.startswith("_")]
    return [*DEFAULT_METRICS, *sorted(set(names) - set(DEFAULT_METRICS))]


def metric_name(key: str) -> str:
    """Of a result's key, such as `vmaf:model=neg`."""
    return key.partition(":")[0]


def find_metric(key: str) -> Metric:
    """By its name, or by a result's key."""
    name = metric_name(key)
    if name in _built_in_names():
        metric: Metric = importlib.import_module(f"framegauge.metrics.{name}").METRIC
        return metric
    if name not in plugin_entry_points():
        raise InputError(f"unknown metric {name!r}; choose from {', '.join(metric_names())}")
    return load_plugin(name)


def installed_metric(key: str) -> Metric | None:
    """None for a metric that a stored result or a service has, and this installation lacks."""
    try:
        return find_metric(key)
    except InputError:
        return None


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
    if not choices:
        raise InputError("no metric was named")
    return _joined([], choices)


def also_choosing(choices: Sequence[Choice], specs: Iterable[str]) -> list[Choice]:
    """`choices` under their own keys, with each of `specs` among them as if it had been asked for by name."""
    wanted = [_choice(spec, by_name=True) for spec in specs]
    keys = {key_of(choice.key, choices) for choice in wanted}
    added: list[Choice] = []
    for choice in sorted(wanted, key=lambda choice: choice.key != choice.metric.name):
        if key_of(choice.key, [*choices, *added]) is None:
            added.append(choice)
    return _joined([dataclasses.replace(c, by_name=True) if c.key in keys else c for c in choices], added)


def key_of(spec: str, choices: Sequence[Choice]) -> str | None:
    """The key of the choice that `spec` means, however its options are spelled. A bare name means the plain key."""
    wanted = _choice(spec, by_name=True)
    meant = [c for c in choices if c.key == wanted.key] or [c for c in choices if c.measures_as(wanted)]
    return meant[0].key if meant else None


def _joined(settled: Sequence[Choice], new: Sequence[Choice]) -> list[Choice]:
    """Both lists. A new choice that is its metric's only one gets the plain key."""
    joined, names = list(settled), [choice.metric.name for choice in (*settled, *new)]
    for choice in new:
        name = choice.metric.name
        if names.count(name) > MOST_REPEATS:
            raise InputError(f"metric {name} is named more than {MOST_REPEATS} times")
        if any(map(choice.measures_as, joined)):
            raise InputError(f"metric {name} is named twice with the same options")
        joined.append(choice if names.count(name) > 1 else dataclasses.replace(choice, key=name))
    return joined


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
    written = [metric.name]
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if key not in declared:
            known = f"its options are {', '.join(declared)}" if declared else "it has none"
            raise InputError(f"unknown option {key!r} for {metric.name}; {known}")
        if not equals:
            raise InputError(f"option {key} of {metric.name} needs a value, as in {key}=VALUE")
        with naming(metric.name):
            options[key] = declared[key].parse(text)
        written.append(f"{key}={text}")
    return Choice(metric, options, by_name, ":".join(written))

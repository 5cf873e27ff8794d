"""Reads `--encoder libx264:crf=22,27:preset=fast` and `--sizes`, and lists the points that they ask for."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from framegauge.codecs.encoders import ENCODERS, RATE_LIMITS, Encoder, find_encoder
from framegauge.codecs.options import check_options
from framegauge.codecs.rate_range import RateRange, rate_to_search
from framegauge.errors import InputError
from framegauge.grouping import group_by
from framegauge.tables import label_key
from framegauge.video.inputs import MAX_SIDE, parse_size

MAX_POINTS = 10_000
SOURCE_SIZE = "source"


@dataclass(frozen=True)
class Point:
    """One encode of a source. Its JSON is stored with the service's jobs."""

    encoder: str
    options: dict[str, str]
    size: str | None = None
    """`640x360`, or `360p` for that many lines in the source's shape. None for the source's size."""

    def __str__(self) -> str:
        """As `--encoder` takes it."""
        values = {key: f"[{value}]" if re.search("[:,]", value) else value for key, value in self.options.items()}
        return ":".join([self.encoder, *(f"{key}={value}" for key, value in values.items())])


@dataclass(frozen=True)
class SweepPoint:
    curve: str
    """The encoder's label: its name as given, with the options that tell it from others of that name."""
    setting: str
    """What tells the point from the others of its curve and size, such as `crf=22`."""
    point: Point
    search: RateRange | None = None
    """For a quality target. The point is then the first try, and there is no setting yet."""


@dataclass(frozen=True)
class _Curve:
    name: str
    encoder: Encoder
    fixed: dict[str, str]
    rates: list[dict[str, str]]
    search: RateRange | None


def sweep_points(
    specs: Sequence[str],
    sizes: Sequence[str] = (),
    *,
    listed_only: bool,
    declared: Sequence[Encoder] = (),
    searching: bool = False,
) -> list[SweepPoint]:
    """With `listed_only`, encoders and options are held to the allow-list in `encoders`, and to what is `declared`."""
    every_curve = (curve for spec in specs for curve in _curves(spec, declared, listed_only, searching))
    curves = list(itertools.islice(every_curve, MAX_POINTS + 1))  # enough to be refused below
    if not curves:
        raise InputError("name an encoder to sweep, as in libx264:crf=22,27,32,37")
    ladder = list(dict.fromkeys(_size(part.strip()) for text in sizes for part in text.split(","))) or [None]
    if len(ladder) * sum(len(curve.rates) for curve in curves) > MAX_POINTS:
        raise InputError(f"that is more than {MAX_POINTS} encodes of each source")
    points: dict[tuple[str, str, str | None], SweepPoint] = {}
    settings: dict[str, tuple[str, dict[str, str]]] = {}
    for curve, label in zip(curves, _labels(curves), strict=True):
        own = curve.encoder.name, curve.fixed
        if settings.setdefault(label_key(label), own) != own:
            raise InputError(f"two encoders are both named {label!r}")
        for size, rate in itertools.product(ladder, curve.rates):
            setting = "" if searching else ":".join(f"{key}={value}" for key, value in rate.items())
            point = Point(curve.encoder.name, rate | curve.fixed, size)
            points[label, setting, size] = SweepPoint(label, setting, point, curve.search)
    return list(points.values())


def check_before_upload(specs: Sequence[str], sizes: Sequence[str], *, searching: bool) -> None:
    """What a client can tell of a service's sweep. Any name but a built-in encoder's own may be the operator's."""
    built_in = [spec for spec in specs if _split(spec, ":")[0] in (encoder.name for encoder in ENCODERS)]
    if built_in or not specs:
        sweep_points(built_in, sizes, listed_only=True, searching=searching)


def _curves(spec: str, declared: Sequence[Encoder], listed_only: bool, searching: bool) -> Iterator[_Curve]:
    name, *settings = _split(spec, ":")
    encoder = find_encoder(name, declared, listed_only=listed_only)
    lists = _value_lists(name, settings)
    labels = lists.pop("name", None)
    search = rate_to_search(encoder, lists, listed_only=listed_only) if searching else None
    if search is None:
        rates = _rates(name, encoder, lists)
    else:
        lists.pop(search.option, None)
        rates = [{search.option: search.first}]
    lists |= {key: [value] for key, value in encoder.defaults.items() if key not in (*lists, *rates[0])}
    if len(rates) * math.prod(map(len, lists.values())) > MAX_POINTS:
        raise InputError(f"{name}: that is more than {MAX_POINTS} encodes of each source")
    for values in itertools.product(*lists.values()):
        fixed = dict(zip(lists, values, strict=True))
        for rate in rates:
            check_options(encoder, rate | fixed, listed_only=listed_only)
        yield _Curve(",".join(labels) if labels else name, encoder, fixed, rates, search)


def _rates(name: str, encoder: Encoder, lists: dict[str, list[str]]) -> list[dict[str, str]]:
    """Takes the rate options out of `lists`."""
    usual = encoder.default_rates and not lists.keys() & {*encoder.rate_options, "lossless"}
    rates = _value_lists(name, [encoder.default_rates]) if usual else {}
    keys = [key for key in lists if key in (*encoder.rate_options, *RATE_LIMITS)]
    if not (keys or rates):
        keys = [key for key in lists if len(lists[key]) > 1][:1]
    return _in_step(name, rates | {key: lists.pop(key) for key in keys})


def _value_lists(name: str, settings: Sequence[str]) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for setting in settings:
        key, _, text = (part.strip() for part in setting.partition("="))
        values = [value.removeprefix("[").removesuffix("]") for value in _split(text, ",")]
        if not (key and all(values)):
            raise InputError(f"{name}: an option is written key=value or key=value,value, not {setting!r}")
        if key in lists:
            raise InputError(f"{name}: {key} is given twice")
        lists[key] = values
    return lists


def _split(text: str, separator: str) -> list[str]:
    """Split, but not inside [brackets], which hold a value that has colons or commas of its own."""
    return [part.strip() for part in re.split(rf"{separator}(?![^\[]*\])", text)]


def _in_step(name: str, lists: dict[str, list[str]]) -> list[dict[str, str]]:
    """`b=1M,2M:maxrate=2M,4M` is two points, not four."""
    count = max(map(len, lists.values()), default=1)
    if any(len(values) not in (1, count) for values in lists.values()):
        raise InputError(f"{name}: {' and '.join(lists)} go in step, so each needs one value or {count}")
    return [{key: values[index % len(values)] for key, values in lists.items()} for index in range(count)]


def _labels(curves: Sequence[_Curve]) -> Iterator[str]:
    namesakes = group_by(curves, lambda curve: label_key(curve.name))
    keys = {name: {key for curve in group for key in curve.fixed} for name, group in namesakes.items()}
    differing = {
        name: {key for key in keys[name] if len({curve.fixed.get(key) for curve in group}) > 1}
        for name, group in namesakes.items()
    }
    modes = {name: {tuple(curve.rates[0]) for curve in group} for name, group in namesakes.items()}
    for curve in curves:
        name = label_key(curve.name)
        mode = list(curve.rates[0]) if len(modes[name]) > 1 else []  # each kind of rate control is a curve
        yield ":".join([curve.name, *mode, *(f"{k}={v}" for k, v in curve.fixed.items() if k in differing[name])])


def _size(text: str) -> str | None:
    if text.lower() == SOURCE_SIZE:
        return None
    if lines := re.fullmatch(r"([0-9]{1,5})[pP]?", text):
        if not 2 <= int(lines[1]) <= MAX_SIDE:
            raise InputError(f"a picture has from 2 to {MAX_SIDE} lines, so {text} cannot be used")
        return f"{int(lines[1])}p"
    return "{}x{}".format(*parse_size(text))

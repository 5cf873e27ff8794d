"""What is being fitted: which metric, in which column, and how it was measured."""

from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.fitted.settings import FORMATS, options_text, parse_settings
from framegauge.registry import Choice, choose_metrics, metric_name, metric_names
from framegauge.result import OptionValue
from framegauge.stats.study import Study
from framegauge.tables import name_key


@dataclass(frozen=True)
class Predictor:
    metric: str
    options: dict[str, OptionValue]
    constants: str | None
    column: str | None
    """Of its scores. PEVQ's and OPVQ's indicators are enough without them."""
    key: str
    """What the columns of its values start with."""


def find_predictor(study: Study, spec: str | None, column: str | None, constants: str | None) -> Predictor:
    """`spec` is `NAME[:key=value...]`, where the name may be a column's, such as `vmaf_score`."""
    table = study.table
    if spec is None and column is None and len(study.score_columns) != 1:
        raise table.error(f"name the metric to fit with --metric; it has {', '.join(study.score_columns) or 'none'}")
    written, _, asked = (spec or column or study.score_columns[0]).partition(":")
    known = {name_key(name): name for name in metric_names()}
    name = known.get(name_key(written)) or known.get(name_key(written).removesuffix("score"))
    key = _key(study, name, asked, column) if name else written
    # A batch that ran with a model has that model's score under the metric's key.
    usual = [f"{key}.unmapped", written if key == name else key, key, f"{key} score"] if name else [key, f"{key} score"]
    column = table.require(column) if column else table.find(*usual)
    if constants not in (None, *FORMATS):
        raise InputError(f"--constants is one of {', '.join(FORMATS)}, not {constants!r}")
    if name is None:
        if column is None or asked:
            choose_metrics(spec)  # raises, with the metrics to choose from
        study.remarks.warnings.append(f"framegauge has no metric {written!r}, so `compare` cannot apply this model")
        return Predictor(written, {}, None, column, key)
    recorded, formats = _recorded(study, key)
    options = _choice(name, asked or recorded or "").options
    if recorded is not None and not _choice(name, asked or recorded).scores_as(_choice(name, recorded)):
        raise table.error(f"its scores are of {name}:{recorded}, not of {name}:{asked}")
    if recorded is None and options and not asked:
        taken = f"{table.name} does not say how {name} was measured, so the model is for {name}:{options_text(options)}"
        study.remarks.warnings.append(f"{taken}; other options go after the name in --metric")
    if constants and formats - {constants}:
        raise table.error(f"its clips are {' and '.join(sorted(formats))}, not {constants}")
    if len(formats) > 1:
        study.remarks.warnings.append(f"the clips mix {' and '.join(sorted(formats))}; a model for each would be safer")
    return Predictor(name, options, constants or (formats.pop() if len(formats) == 1 else None), column, key)


def _key(study: Study, name: str, asked: str, column: str | None) -> str:
    """A batch that measured a metric more than once has a key for each set of options."""
    table = study.table
    keys = [each.removeprefix("settings.") for each in table.columns if each.startswith("settings.")]
    keys = [key for key in keys if metric_name(key) == name]
    if len(keys) < 2:
        return keys[0] if keys else name
    if column:
        meant = [key for key in keys if table.require(column) in (key, f"{key}.unmapped")]
    else:
        recorded, wanted = {key: _choice(name, _recorded(study, key)[0] or "") for key in keys}, _choice(name, asked)
        meant = [key for same in (wanted.measures_as, wanted.scores_as) for key in keys if same(recorded[key])]
    if not meant:
        raise table.error(f"has {' and '.join(keys)}; name one of them with --metric")
    return meant[0]


def _choice(name: str, text: str) -> Choice:
    return choose_metrics(f"{name}:{text}" if text else name)[0]


def _recorded(study: Study, key: str) -> tuple[str | None, set[str]]:
    """The options and formats that a batch's table records."""
    if (column := study.table.find(f"settings.{key}")) is None:
        return None, set()
    name = metric_name(key)
    texts = {study.table.rows[place][column] for clip in study.clips for place in clip.rows} - {""}
    settings = [parse_settings(text) for text in sorted(texts)]
    formats = {own.pop("constants", "") for own in settings}
    if len(options := list(dict.fromkeys(map(options_text, settings)))) > 1:
        raise study.table.error(f"mixes scores of {name}:{options[0]} with those of {name}:{options[1]}")
    return next(iter(options), None), formats.intersection(FORMATS)

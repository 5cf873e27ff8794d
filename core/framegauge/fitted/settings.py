"""How a score was measured: its metric's options, and the J.247 format whose constants it took."""

from collections.abc import Mapping, Sequence

from framegauge.result import MetricResult, OptionValue

FORMATS = ("qcif", "cif", "vga")


def constants_in(notes: Sequence[str]) -> str | None:
    """Every J.247 model names its format in a note."""
    return next((format for format in FORMATS if f"{format.upper()} constants" in notes), None)


def options_text(options: Mapping[str, OptionValue]) -> str:
    """As they follow a metric's name on the command line."""
    spelled = {key: str(value).lower() if isinstance(value, bool) else value for key, value in options.items()}
    return ":".join(f"{key}={value}" for key, value in spelled.items() if value is not None)


def settings_text(metric: MetricResult) -> str:
    """What a batch's table keeps, so that `fit` knows what it is fitting."""
    fitted = metric.model.sha256[:12] if metric.model else None
    return options_text({**metric.options, "constants": constants_in(metric.notes), "fitted": fitted})


def parse_settings(text: str) -> dict[str, str]:
    """Reads `settings_text`, without the fitted model, which leaves a score as it is."""
    parts = (part.partition("=") for part in text.split(":") if part)
    return {key: value for key, _, value in parts if key != "fitted"}

"""Full-reference video quality. The names in `__all__` are public; all else is internal."""

import importlib
from typing import TYPE_CHECKING, Any

from framegauge.version import __version__

if TYPE_CHECKING:
    from framegauge.api import compare, compare_many
    from framegauge.batch.gates import diff
    from framegauge.client import Client
    from framegauge.errors import FramegaugeError, InputError, ServiceError
    from framegauge.measure.plugin import frame_metric
    from framegauge.result import Result
    from framegauge.stats.validation import validate

__all__ = [
    "Client",
    "FramegaugeError",
    "InputError",
    "Result",
    "ServiceError",
    "__version__",
    "compare",
    "compare_many",
    "diff",
    "frame_metric",
    "validate",
]

# Loaded on first use, so that `framegauge --help` does not wait for NumPy and PyAV.
_HOMES = {
    "Client": "framegauge.client",
    "FramegaugeError": "framegauge.errors",
    "InputError": "framegauge.errors",
    "Result": "framegauge.result",
    "ServiceError": "framegauge.errors",
    "compare": "framegauge.api",
    "compare_many": "framegauge.api",
    "diff": "framegauge.batch.gates",
    "frame_metric": "framegauge.measure.plugin",
    "validate": "framegauge.stats.validation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)

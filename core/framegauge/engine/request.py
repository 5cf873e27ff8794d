"""What to measure and how, checked before any file is opened."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from framegauge.align.aligner import ALIGN_MODES
from framegauge.errors import InputError
from framegauge.registry import Choice, choose_metrics
from framegauge.video.inputs import Limits, RawFormat
from framegauge_gpu import BACKEND_NAMES

if TYPE_CHECKING:
    from framegauge.fitted.model import Model


@dataclass(frozen=True)
class Request:
    choices: Sequence[Choice]
    align: str
    backend: str
    raw: RawFormat
    max_frames: int | None
    threads: int
    limits: Limits
    models: "Mapping[str, Model]" = field(default_factory=dict)
    """Fitted models, by metric."""

    @classmethod
    def parse(
        cls,
        *,
        metrics: str | Sequence[str] | None = None,
        align: str = "auto",
        backend: str = "auto",
        size: str | tuple[int, int] | None = None,
        pix_fmt: str | None = None,
        fps: str | float | Fraction | None = None,
        max_frames: int | None = None,
        threads: int | None = None,
        limits: Limits | None = None,
        model: Sequence[Mapping[str, Any]] | None = None,
    ) -> "Request":
        """Raises `InputError` for a value that cannot be used. `model` holds JSON objects, never paths."""
        if align not in ALIGN_MODES:
            raise InputError(f"unknown alignment {align!r}; choose from {', '.join(ALIGN_MODES)}")
        if backend not in BACKEND_NAMES:
            raise InputError(f"unknown backend {backend!r}; choose from {', '.join(BACKEND_NAMES)}")
        for name, count in (("max_frames", max_frames), ("threads", threads)):
            if count is not None and count < 1:
                raise InputError(f"{name} must be at least 1, not {count}")
        choices, models = choose_metrics(metrics), dict[str, "Model"]()
        if model:
            from framegauge.fitted.apply import with_models

            choices, models = with_models(choices, model)
        return cls(
            choices=choices,
            align=align,
            backend=backend,
            raw=RawFormat.parse(size, pix_fmt, fps),
            max_frames=max_frames,
            threads=threads or usable_cores(),
            limits=limits or Limits(),
            models=models,
        )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

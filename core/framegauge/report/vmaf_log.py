"""A result in the layout of libvmaf's JSON log, so that scripts written for that keep working."""

from typing import Any

import numpy as np

from framegauge.registry import metric_name
from framegauge.result import Result

# libvmaf's names for what it measures in the same way.
_LIBVMAF_NAMES = {("psnr", "y"): "psnr_y", ("psnr", "cb"): "psnr_cb", ("psnr", "cr"): "psnr_cr"}


def vmaf_log(result: Result, frames_per_second: float) -> dict[str, Any]:
    """`frames_per_second` is the speed of the measurement, which is what libvmaf's `fps` holds."""
    traces = {
        _log_name(name, key): trace for name, metric in result.metrics.items() for key, trace in metric.traces.items()
    }
    frames = []
    for frame in range(len(result.alignment.src_frame)):
        if metrics := {name: trace[frame] for name, trace in traces.items() if trace[frame] is not None}:
            frames.append({"frameNum": frame, "metrics": metrics})
    present = {name: [value for value in trace if value is not None] for name, trace in traces.items()}
    pooled = {name: _pooled(values) for name, values in present.items() if values}
    if result.alignment.lower_rate == "repeat":  # a PVS frame then stands for several, which its metric has pooled
        for name, metric in result.metrics.items():
            if own := pooled.get(_log_name(name, next(iter(metric.traces), ""))):
                own |= {pooling: metric.values[pooling] for pooling in own if pooling in metric.values}
    return {
        "version": _libvmaf_version(result) or f"framegauge {result.version}",
        "fps": frames_per_second,
        "frames": frames,
        "pooled_metrics": pooled,
        "aggregate_metrics": {name: score for name, score in result.scores.items() if name != "vmaf"},
    }


def _log_name(metric: str, trace: str) -> str:
    if metric in ("vmaf", trace):
        return trace
    if trace == metric_name(metric):
        return metric
    return _LIBVMAF_NAMES.get((metric, trace), f"{metric}_{trace}")


def _libvmaf_version(result: Result) -> str | None:
    notes = (note for metric in result.metrics.values() for note in metric.notes)
    return next((note.split()[1] for note in notes if note.startswith("libvmaf ")), None)


def _pooled(values: list[float]) -> dict[str, float | None]:
    array = np.array(values)
    # libvmaf shifts by 1, so that a frame of 0 does not make the mean 0.
    harmonic = float(1 / np.mean(1 / (array + 1)) - 1) if array.min() > -1 else None
    return {"min": min(values), "max": max(values), "mean": float(array.mean()), "harmonic_mean": harmonic}

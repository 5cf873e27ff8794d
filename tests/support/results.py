"""Helps to read results."""

from framegauge.measure.percentiles import PERCENTILES


def own_values(metric):
    """A metric's values, without the percentiles that all metrics have."""
    return {name: value for name, value in metric.values.items() if name not in PERCENTILES}

"""The fleet's figures, as Prometheus reads them."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from framegauge_service.jobs.schemas import Fleet
from framegauge_worker.queue.fleet import WorkerState
from framegauge_worker.queue.totals import SECONDS_BUCKETS

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def exposition(fleet: Fleet, totals: Mapping[bytes, bytes]) -> bytes:
    return generate_latest(_Snapshot(fleet, {name.decode(): float(value) for name, value in totals.items()}))


@dataclass
class _Snapshot(Collector):
    fleet: Fleet
    totals: Mapping[str, float]

    def collect(self) -> Iterator[Metric]:
        backends = Counter(worker.backend for worker in self.fleet.workers)
        yield _gauge("queue_depth", "Jobs that wait.", "priority", self.fleet.queues.items())
        yield _gauge("jobs", "Jobs stored.", "state", self.fleet.jobs.items())
        yield _gauge("workers", "Live workers.", "backend", backends.items())
        states = Counter(worker.state for worker in self.fleet.workers)
        yield _gauge(
            "worker_states", "Live workers.", "state", ((name, states[name]) for name in get_args(WorkerState))
        )
        yield self._counter("device_faults", "Attempts during which the GPU failed.", "device_faults")
        yield self._counter_by("jobs_ended", "Jobs that ended.", "state", "ended:")
        yield self._counter_by("job_failures", "Jobs that failed.", "code", "failed:")
        yield self._counter("jobs_requeued", "Attempts that went back to the queue.", "requeued")
        yield self._counter("results_reused", "Jobs answered by a stored result.", "reused")
        yield self._counter("frames", "PVS frames measured.", "frames")
        seconds = self.totals.get("seconds", 0.0)
        counts = itertools.accumulate(self.totals.get(f"within:{bound}", 0.0) for bound in SECONDS_BUCKETS)
        buckets = list(zip(map(floatToGoString, SECONDS_BUCKETS), counts, strict=True))
        yield HistogramMetricFamily("framegauge_job_seconds", "Time to measure a job.", buckets, seconds)
        busy = seconds - self.totals.get("seconds_split", 0.0) + self.totals.get("seconds_in_parts", 0.0)
        speed = self.totals.get("frames", 0.0) / busy if busy else 0.0
        yield GaugeMetricFamily("framegauge_frames_per_second", "Mean speed of one busy worker.", speed)

    def _counter(self, name: str, meaning: str, field: str) -> Metric:
        return CounterMetricFamily(f"framegauge_{name}", meaning, self.totals.get(field, 0.0))

    def _counter_by(self, name: str, meaning: str, label: str, prefix: str) -> Metric:
        family = CounterMetricFamily(f"framegauge_{name}", meaning, labels=[label])
        for field, value in sorted(self.totals.items()):
            if field.startswith(prefix):
                family.add_metric([field.removeprefix(prefix)], value)
        return family


def _gauge(name: str, meaning: str, label: str, values: Iterable[tuple[str, int]]) -> Metric:
    family = GaugeMetricFamily(f"framegauge_{name}", meaning, labels=[label])
    for key, value in values:
        family.add_metric([key], value)
    return family

"""The engine's loop with its ranges on different machines: each part measures a range, and the join verifies them.

The join goes on with the loop itself where less than a part's worth is left, or the rest cannot be shared.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import IO, TypeVar

from pydantic import TypeAdapter

from framegauge.engine import loop
from framegauge.engine.comparison import Comparison
from framegauge.engine.measurements import Measurements, reading_of
from framegauge.engine.measuring import MeasuredRange
from framegauge.engine.part_files import read_records, write_record
from framegauge.engine.passes import MeasuringThreads
from framegauge.engine.plan import Plan
from framegauge.engine.progress import Progress
from framegauge.engine.request import Request
from framegauge.engine.session import open_requested, with_threads
from framegauge.engine.verifying import verify
from framegauge.errors import InputError
from framegauge.measure.records import Records
from framegauge.result import Result
from framegauge.video.inputs import Input
from framegauge.video.tracks.track import Observed
from framegauge_gpu import Backend

T = TypeVar("T")
Files = Iterable[IO[bytes]]


@dataclass(frozen=True)
class SplitComparison:
    """The same for every step, but for the threads and the backend."""

    src: Input
    pvs: Input
    request: Request
    progress: Callable[[float], None]
    """Of this step."""

    def compare_or_plan(self, parts_for: Callable[[float, int], int]) -> Result | Plan:
        """`parts_for` says how many parts a PVS of so many seconds and frames has. With one, this gives the result."""

        def work(comparison: Comparison) -> Result | Plan:
            plan = comparison.first_plan
            pvs = comparison.pair(plan).pvs
            parts = min(parts_for(len(pvs.times) / pvs.fps, len(pvs.times)), len(pvs.times))
            if parts > 1 and any(choice.metric.splits(self.request.align) for choice in self.request.choices):
                return dataclasses.replace(plan, parts=parts)
            return loop.run(comparison, plan)

        return self._opened(None, Measurements(), work)

    def measure_part(self, plan: Plan, index: int, earlier: Files, evidence: IO[bytes], numbers: IO[bytes]) -> None:
        """Writes the last two files. `earlier` has this part's `numbers` of the round before, if there was one."""
        measurements, backends = self._read_numbers(earlier)

        def work(comparison: Comparison) -> None:
            backends.add(comparison.backend.name)
            ranges = loop.measure_in_ranges(comparison, plan, index)
            evidence.seek(0)  # in case this is a second try
            evidence.truncate()
            for measured in ranges:
                _write_range(evidence, measured, comparison.backend)

        self._opened(plan, measurements, work)
        write_record(numbers, {"backends": backends}, {})
        for reading, metric, table in measurements:
            write_record(numbers, {"reading": reading, "metric": metric}, table)

    def join(self, plan: Plan, evidence: Files, numbers: Files) -> tuple[Result | Plan, int]:
        """From the parts' files, in order. Also how many parts were used: a damaged video is measured whole."""
        measurements, backends = self._read_numbers(numbers)
        ranges = [measured for file in evidence for measured in self._read_ranges(file)]

        def work(comparison: Comparison) -> tuple[Result | Plan, int]:
            if {measured.reading for measured in ranges} != {reading_of(comparison.pair(plan))}:
                return loop.run(comparison, comparison.first_plan), 1  # another release reads the videos otherwise
            found = verify(comparison, plan, ranges)
            if isinstance(found, Plan) and any(side.whole for side in found.observed):
                return loop.run(comparison, found), 1
            if isinstance(found, Plan) and found.lacking > 1 / plan.parts:
                return found, plan.parts
            result = loop.run(comparison, found) if isinstance(found, Plan) else found
            return dataclasses.replace(result, backend="+".join(sorted({result.backend, *backends}))), plan.parts

        return self._opened(plan, measurements, work)

    def _opened(self, plan: Plan | None, measurements: Measurements, work: Callable[[Comparison], T]) -> T:
        progress = Progress(1, self.progress)

        def on(pool: MeasuringThreads) -> T:
            findings = plan.findings if plan else None
            [pair] = open_requested(self.src, [self.pvs], self.request, findings=findings, tick=progress.tick)
            if isinstance(pair, InputError):
                raise pair
            return work(Comparison(pair, self.request, pool, functools.partial(progress.update, 0), measurements))

        return with_threads(self.request, on)

    def _read_numbers(self, files: Files) -> tuple[Measurements, set[str]]:
        """Also the backends that measured them."""
        measurements, backends = Measurements(), set[str]()
        for file in files:
            (facts, _), *tables = read_records(file)
            backends.update(facts["backends"])
            for heading, table in tables:
                measurements.add(heading["reading"], heading["metric"], table)
            self.progress(0)
        return measurements, backends

    def _read_ranges(self, file: IO[bytes]) -> list[MeasuredRange]:
        ranges = []
        for facts, arrays in read_records(file):
            if "reading" in facts:
                observed = TypeAdapter(tuple[Observed, Observed]).validate_python(facts["observed"])
                evidence = [Records(Backend(), 0) for _ in range(facts["readers"])]
                ranges.append(MeasuredRange(facts["reading"], observed, evidence, is_whole=False))
            else:
                ranges[-1].evidence[facts["reader"]].add(facts["first"], arrays)
        self.progress(0)
        return ranges


def _write_range(file: IO[bytes], measured: MeasuredRange, backend: Backend) -> None:
    write_record(
        file, {"reading": measured.reading, "observed": measured.observed, "readers": len(measured.evidence)}, {}
    )
    for reader, records in enumerate(measured.evidence):
        for record in records:
            arrays = backend.download({name: record.get(name) for name in record.names})
            write_record(file, {"reader": reader, "first": record.first}, arrays)

"""The engine's loop with its ranges on different machines: each part measures a range, and the join verifies them.

The join goes on with the loop itself where less than a part's worth is left, or the rest cannot be shared.
A file that a step hands on is a line of JSON, and then the arrays that it names, as `.npy`. It ends with its job, so it
is no stored format.
"""

import dataclasses
import functools
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import IO, TypeVar

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from pydantic_core import to_json

from framegauge.engine import loop
from framegauge.engine.comparison import Comparison
from framegauge.engine.measurements import Measurements, reading_of
from framegauge.engine.measuring import RangeEvidence
from framegauge.engine.opening import open_pairs
from framegauge.engine.passes import MeasuringThreads
from framegauge.engine.plan import Plan
from framegauge.engine.progress import Progress
from framegauge.engine.request import Request
from framegauge.engine.session import with_threads
from framegauge.engine.verifying import verify
from framegauge.errors import InputError
from framegauge.measure.pairing import PER_FRAME_FIELDS
from framegauge.measure.records import Records
from framegauge.result import Result
from framegauge.video.inputs import Input
from framegauge.video.tracks.track import Observed
from framegauge_gpu import Array, Backend

T = TypeVar("T")
Files = Iterable[IO[bytes]]
Names = tuple[str, ...]
_NUMBERS = TypeAdapter(tuple[set[str], list[tuple[str, str, Names]]])
"""The backends, and each table's reading, metric and columns."""
_EVIDENCE = TypeAdapter(list[tuple[str, tuple[Observed, Observed], list[list[tuple[int, Names]]]]])
"""Each range's reading and observations, and the first row and the arrays of each record of each reader."""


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
            _write_evidence(evidence, ranges, comparison.backend)

        self._opened(plan, measurements, work)
        tables = [(reading, metric, list(table)) for reading, metric, table in measurements]
        _write(numbers, (backends, tables), (column for *_, table in measurements for column in table.values()))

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
            [pair] = open_pairs(self.src, [self.pvs], self.request, findings=findings, tick=progress.tick)
            if isinstance(pair, InputError):
                raise pair
            return work(Comparison(pair, self.request, pool, functools.partial(progress.update, 0), measurements))

        return with_threads(self.request, on)

    def _read_numbers(self, files: Files) -> tuple[Measurements, set[str]]:
        """Also the backends that measured them."""
        measurements, backends = Measurements(), set[str]()
        for file in files:
            its_backends, tables = _NUMBERS.validate_json(file.readline())
            backends |= its_backends
            for reading, metric, columns in tables:
                measurements.add(reading, metric, {name: np.load(file) for name in columns})
            self.progress(0)
        return measurements, backends

    def _read_ranges(self, file: IO[bytes]) -> list[RangeEvidence]:
        ranges = []
        for reading, observed, readers in _EVIDENCE.validate_json(file.readline()):
            evidence = [Records(Backend(), 0) for _ in readers]
            for records, headings in zip(evidence, readers, strict=True):
                for first, names in headings:
                    records.add(first, {name: np.load(file) for name in names})
            ranges.append(RangeEvidence(reading, observed, evidence, is_whole=False))
        self.progress(0)
        return ranges


def write_plan(file: IO[bytes], plan: Plan) -> None:
    _write(file, plan, ())


def read_plan(file: IO[bytes]) -> Plan:
    fields = json.load(file)
    if pairing := fields["pairing"]:
        pairing |= {name: np.array(pairing[name]) for name in PER_FRAME_FIELDS}
    return TypeAdapter(list[Plan], config=ConfigDict(arbitrary_types_allowed=True)).validate_python([fields])[0]


def _write_evidence(file: IO[bytes], ranges: list[RangeEvidence], backend: Backend) -> None:
    heading = [(it.reading, it.observed, [[(r.first, r.names) for r in one] for one in it.evidence]) for it in ranges]
    records = (record for measured in ranges for reader in measured.evidence for record in reader)
    on_host = (backend.download({name: record.get(name) for name in record.names}) for record in records)
    _write(file, heading, (array for arrays in on_host for array in arrays.values()))


def _write(file: IO[bytes], heading: object, arrays: Iterable[Array]) -> None:
    file.write(to_json(heading, fallback=lambda numbers: numbers.tolist()) + b"\n")
    for array in arrays:
        np.save(file, array, allow_pickle=False)

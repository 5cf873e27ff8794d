"""One comparison in parts that may run on different machines, and the step that joins them.

In the first round each part does its share of the first pass. The join aligns the whole title from the parts'
evidence, and keeps what they measured under the right pairs. It measures the rest itself, or, if that is more than a
part's worth, plans a second round under the final pairing.
"""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import IO, TypeVar

from pydantic import TypeAdapter

from framegauge.engine.comparison import Comparison, StartAgainError
from framegauge.engine.part_files import read_records, write_record
from framegauge.engine.passes import Workers
from framegauge.engine.plan import Plan, reading_of
from framegauge.engine.recording import Recorder, replay
from framegauge.engine.request import Request
from framegauge.engine.session import backend_for, open_requested
from framegauge.errors import InputError
from framegauge.result import Result
from framegauge.video.comparable import Findings
from framegauge.video.decode import DecodeLog
from framegauge.video.inputs import Input

C = TypeVar("C", bound=Comparison)
Files = Iterable[IO[bytes]]


@dataclass(frozen=True)
class Title:
    """The same for every step, but for the threads and the backend."""

    src: Input
    pvs: Input
    request: Request
    progress: Callable[[float], None]
    """Of this step."""

    def compare_or_plan(self, parts_for: Callable[[float], int]) -> Result | Plan:
        """`parts_for` says how many parts a PVS of so many seconds should have. With one, this gives the result."""
        with self._opened(_Planner, None) as planner:
            return planner.plan(parts_for) or planner.run()

    def measure_part(self, plan: Plan, index: int, earlier: Files, evidence: IO[bytes], numbers: IO[bytes]) -> None:
        """Writes the last two files. `earlier` has this part's `numbers` of the round before, if there was one."""
        with self._opened(_Part, plan.findings) as part:
            part.measure(plan, index, earlier, evidence, numbers)

    def join(self, plan: Plan, evidence: Files, numbers: Files) -> tuple[Result | Plan, int]:
        """From the parts' files, in order. Also how many parts were used: a damaged video is measured whole."""
        with self._opened(_Join, plan.findings) as join:
            if join.load(plan, numbers):
                return join.join(plan, evidence), plan.parts
        with self._opened(Comparison, None) as whole:
            return whole.run(), 1

    @contextmanager
    def _opened(self, kind: type[C], findings: Findings | None) -> Iterator[C]:
        backend = backend_for(self.request)
        with closing(Workers(self.request.threads, backend)) as workers:
            [pair] = open_requested(self.src, [self.pvs], self.request, findings=findings)
            if isinstance(pair, InputError):
                raise pair
            with closing(pair.src), backend.active():
                yield kind(pair, self.request, backend, workers, self.progress)


class _Planner(Comparison):
    def plan(self, parts_for: Callable[[float], int]) -> Plan | None:
        """None where there is to be one part, or no metric can be measured in stretches."""
        with self._open:
            self._clip()
            frames = len(self._pair.pvs.times)
            parts = min(parts_for(frames / self._pair.pvs.fps), frames)
            if parts > 1 and self._meters(self._unaligned().pairing, only_split=True).share_lacking:
                return Plan(parts, self._pair.findings, reading_of(self._pair))
        return None


class _Step(Comparison):
    def load(self, plan: Plan, numbers: Files) -> bool:
        """Take in what parts have measured. False where one of them, or this step, cannot follow the plan."""
        self._src_clip, self._backends = plan.src_clip, {self._backend.name}
        for file in numbers:
            records = read_records(file)
            facts, _ = next(records)
            logs = TypeAdapter(list[DecodeLog]).validate_python(facts["met"])
            if not facts["usable"] or any(log.damaged for log in logs):
                return False
            for track, log in zip((self._pair.src, self._pair.pvs), logs, strict=True):
                track.note(log)
            self._backends.update(facts["backends"])
            if facts["reading"] == plan.reading:  # or the join has found the picture to lie elsewhere since
                for heading, table in records:
                    self._measurements.add(heading["metric"], table)
            self._progress(0)
        return reading_of(self._pair) == plan.reading


class _Part(_Step):
    def measure(self, plan: Plan, index: int, earlier: Files, evidence: IO[bytes], numbers: IO[bytes]) -> None:
        usable = self.load(plan, earlier) and self._measure_share(plan, index, evidence)
        met = [self._pair.src.met, self._pair.pvs.met]
        write_record(numbers, {"usable": usable, "reading": plan.reading, "backends": self._backends, "met": met}, {})
        for metric, table in self._measurements:
            write_record(numbers, {"metric": metric}, table)

    def _measure_share(self, plan: Plan, index: int, evidence: IO[bytes]) -> bool:
        """False where the frames are not those that the packets promised, so that no part's numbers are sure."""
        with self._open:
            self._clip()
            share = plan.share(index, len(self._pair.pvs.times))
            try:
                if plan.pairing is not None:
                    self._measure(meters := self._meters(plan.pairing, only_split=True), share)
                    meters.save()
                    return True
                aligner, identity = self._aligner()
                readers = enumerate([*aligner.readers, *identity])
                recorders = [Recorder(reader, number, share.start, evidence) for number, reader in readers]
                if first := self._first_pass(aligner.guess, recorders, part=share):
                    first.save()
            except StartAgainError:
                return False
        return True


class _Join(_Step):
    def join(self, plan: Plan, evidence: Files) -> Result | Plan:
        unread = [evidence]

        def attempt() -> Result | Plan:
            if self._pair.revision:  # a pass of the join's own has found a video to be other than the parts took it for
                return self._attempt()
            if plan.pairing is not None:
                return self._complete(plan.pairing, {}, plan.all_equal)
            aligner, identity = self._aligner()
            readers = [*aligner.readers, *identity]
            if unread:
                for file in unread.pop():
                    replay(file, readers)
                    self._progress(0)
            else:  # the parts' evidence was of another framing, or another clip of the SRC
                self._first_pass(aligner.guess, readers, measuring=False)
            pairing, all_equal = self._conclude(aligner, None), identity[0].all_equal if identity else None
            if self._meters(pairing, only_split=True).share_lacking > 1 / plan.parts:
                return Plan(plan.parts, self._pair.findings, reading_of(self._pair), pairing, self._src_clip, all_equal)
            return self._complete(pairing, {}, all_equal)

        found = self._until_done(attempt)
        return (
            found if isinstance(found, Plan) else dataclasses.replace(found, backend="+".join(sorted(self._backends)))
        )

"""The work of a comparison: whole, or as a plan, its parts and their join."""

import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from framegauge.engine.parts import SplitComparison, read_plan, write_plan
from framegauge.engine.plan import Plan
from framegauge.result import Result
from framegauge.version import __version__
from framegauge_worker.errors import OtherReleaseError
from framegauge_worker.inputs.sources import contents_of
from framegauge_worker.queue.fleet import live_workers
from framegauge_worker.records import MAX_PARTS, Outcome, Split
from framegauge_worker.store.jobs import part_key
from framegauge_worker.work.reuse import find_reusable, fingerprint, summary_of
from framegauge_worker.work.sweep import with_measurement
from framegauge_worker.work.task import Task

SHORTEST_AUTO_PART = 30.0
"""In seconds of video. Each part opens the files, and decodes some way past its ends."""
HANDED_ON_BYTES = 48_000
"""For each frame. A little more than with the default set at 1080p."""


def compare_or_split(task: Task) -> Outcome:
    if reusable := find_reusable(task.storage, task.job, task.request):
        return with_measurement(task, reusable)
    comparison = _comparison(task)
    found = comparison.compare_or_plan(partial(parts_for, task))
    if isinstance(found, Result):
        return _scored(task, found, 1)
    files = (task.job.src, comparison.src), (task.job.pvs, comparison.pvs)
    contents = {ref.id: contents_of(opened.path) for ref, opened in files if ref.url}
    split = Split(token=uuid.uuid4().hex, version=__version__, contents=contents)
    with _Files(task, task.job.id, split).writing("plan-0") as file:
        write_plan(file, found)
    return Outcome(b"", {"parts": found.parts, "split": split})


def part_or_join(task: Task) -> Outcome:
    job, split = task.job, task.job.split
    assert job.parent is not None and split is not None
    if split.version != __version__:
        raise OtherReleaseError("the job was split by another release")
    files, comparison, turn = _Files(task, job.parent, split), _comparison(task), split.round
    [plan] = map(read_plan, files.reading([f"plan-{turn}"]))
    if job.part is not None:
        earlier = files.reading([f"numbers-{turn - 1}-{job.part}"] if turn else [])
        with (
            files.writing(f"evidence-{turn}-{job.part}") as evidence,
            files.writing(f"numbers-{turn}-{job.part}") as numbers,
        ):
            comparison.measure_part(plan, job.part, earlier, evidence, numbers)
        return Outcome(b"", {})
    handed_on = (files.reading([f"{name}-{turn}-{it}" for it in range(plan.parts)]) for name in ("evidence", "numbers"))
    found, used = comparison.join(plan, *handed_on)
    if isinstance(found, Plan):
        with files.writing(f"plan-{turn + 1}") as file:
            write_plan(file, found)
        return Outcome(b"", {})
    outcome = _scored(task, found, used)
    task.storage.jobs.write_result(job.parent, outcome.result)
    return Outcome(b"", outcome.summary)


def parts_for(task: Task, seconds: float, frames: int) -> int:
    """For a PVS of this length. `auto` takes this worker, and the idle ones that no waiting job will take."""
    job, ledger = task.job, task.storage.ledger
    most = min(int(seconds / SHORTEST_AUTO_PART), MAX_PARTS) if job.parts_asked == "auto" else job.parts_asked
    was_given_up = job.parts == 1
    if most < 2 or was_given_up or (job.parts_asked == "auto" and not _has_room(task, frames * HANDED_ON_BYTES)):
        return 1
    others = [worker for worker in live_workers(ledger) if worker.name != job.worker]
    if any(worker.version != __version__ for worker in others):  # an upgrade is under way
        return 1
    spare = sum(worker.state == "idle" for worker in others) - sum(ledger.tickets.depths().values())
    return min(most, 1 + max(spare, 0)) if job.parts_asked == "auto" else most


def _has_room(task: Task, handed_on: int) -> bool:
    """For what the parts hand on: once in the store, and once in the join's temporary folder."""
    store, temporary = task.storage.blobs, Path(tempfile.gettempdir())
    if store.folder is not None:
        copies = 2 if store.folder.stat().st_dev == temporary.stat().st_dev else 1
        if (store.free_bytes() or 0) - task.min_free_bytes < copies * handed_on:
            return False
    return shutil.disk_usage(temporary).free >= handed_on


def _comparison(task: Task) -> SplitComparison:
    return SplitComparison(task.open(task.job.src), task.open(task.job.pvs), task.request, task.progress)


def _scored(task: Task, result: Result, parts: int) -> Outcome:
    digest = fingerprint(task.job.but(kind="compare"), task.request)
    summary = summary_of(result) | {"fingerprint": digest, "parts": parts}
    return with_measurement(task, Outcome(result.to_json().encode(), summary))


class _Files:
    """What the steps of one split hand on, in the store."""

    def __init__(self, task: Task, job_id: str, split: Split) -> None:
        self._task, self._blobs = task, task.storage.blobs
        self._key = partial(part_key, job_id, split.token)

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile(prefix="framegauge-") as file:
            yield file
            size = file.tell()
            file.seek(0)
            self._blobs.write_stream(self._key(name), self._task.file_chunks(file, 0), size)

    def reading(self, names: Iterable[str]) -> Iterator[IO[bytes]]:
        """Each lasts until the next is asked for."""
        for name in names:
            with tempfile.TemporaryFile(prefix="framegauge-") as file:
                for chunk in self._blobs.stream(self._key(name)):
                    self._task.progress(0)
                    file.write(chunk)
                file.seek(0)
                yield file

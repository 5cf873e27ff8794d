"""The kinds of work. Each runs in a process of its own, under the same limits, retries and recovery.

To add one: name it in `records.Kind`, write its function, and list it in `KINDS`.
"""

from collections.abc import Callable

from framegauge.engine.session import compare_inputs
from framegauge.errors import InputError
from framegauge_worker.batch_work import sweep_point, with_measurement
from framegauge_worker.frame_work import extract_frames
from framegauge_worker.records import Kind, Outcome
from framegauge_worker.reuse import find_reusable, fingerprint, summary_of
from framegauge_worker.search_work import search_targets
from framegauge_worker.task import Task


def compare(task: Task) -> Outcome:
    job = task.job
    if reusable := find_reusable(task.storage, job, task.request):
        return reusable
    [result] = compare_inputs(task.open(job.src), [task.open(job.pvs)], task.request, task.progress)
    if isinstance(result, InputError):
        raise result
    summary = summary_of(result) | {"fingerprint": fingerprint(job, task.request)}
    return Outcome(result.to_json().encode(), summary)


KINDS: dict[Kind, Callable[[Task], Outcome]] = {
    "compare": lambda task: with_measurement(task, compare(task)),
    "sweep_point": lambda task: search_targets(task) if task.job.search else sweep_point(task),
    "frames": extract_frames,
}

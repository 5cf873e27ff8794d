"""The kinds of work. Each runs in a process of its own, under the same limits, retries and recovery.

To add one: name it in `records.Kind`, write its function, and list it in `KINDS`.
"""

from collections.abc import Callable

from framegauge_worker.records import AnyKind, Outcome
from framegauge_worker.work.comparison import compare_or_split, part_or_join
from framegauge_worker.work.frames import extract_frames
from framegauge_worker.work.search import search_targets
from framegauge_worker.work.sweep import sweep_point
from framegauge_worker.work.task import Task

KINDS: dict[AnyKind, Callable[[Task], Outcome]] = {
    "compare": compare_or_split,
    "part": part_or_join,
    "sweep_point": lambda task: search_targets(task) if task.job.search else sweep_point(task),
    "frames": extract_frames,
}

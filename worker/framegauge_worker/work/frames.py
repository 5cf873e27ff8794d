"""The work behind the frame view: decode a short run of a finished job's frames, and store them as pictures."""

from functools import partial

from framegauge.codecs.encode import viewable
from framegauge.report.frames import measured_frames
from framegauge.report.pictures import pictures_of
from framegauge_worker.records import Outcome
from framegauge_worker.store.jobs import picture_key
from framegauge_worker.work.task import Task


def extract_frames(task: Task) -> Outcome:
    """Each frame can be fetched as soon as its PVS picture, the last of the three, is stored."""
    job = task.job
    assert job.plan is not None and job.parent is not None
    src, tick = task.open(job.src), partial(task.progress, 0)
    point = task.storage.ledger.get(job.parent).point
    with viewable(task.open(job.pvs), src, point, task.request, task.declared_encoders() if point else (), tick) as pvs:
        pairs = measured_frames(src, pvs, task.request, job.plan, tick)
    for done, pair in enumerate(pairs, 1):
        for picture, png in pictures_of(pair).items():
            task.storage.blobs.write(picture_key(job.id, pair.frame, picture), png)
        task.progress(done / len(pairs))
    return Outcome(b"{}", {})

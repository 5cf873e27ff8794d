"""Moves a split job on. Its parts and their join are jobs of their own, which no list shows and nobody waits for.

`advance` works out the next step from the records alone, so anyone may call it at any time: a worker whose attempt
has ended, the API after a cancel, and the service's upkeep, which makes up for those that were killed.
"""

from contextlib import suppress

from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys, lifecycle
from framegauge_worker.records import Job, Split, derived_id, now
from framegauge_worker.store.storage import Storage

LAST_PROGRESS = 0.99
_INHERITED = ("src", "pvs", "options", "limits", "priority", "labels", "parts", "split")
_SUMMARY = {"scores", "frames", "warnings", "measurement", "fingerprint", "parts", "worker"}


def advance_all(storage: Storage) -> None:
    ledger = storage.ledger
    running = ledger.oldest_first(keys.jobs_by("state", "running"))
    parts = ledger.oldest_first(keys.jobs_by("kind", "part"))
    for job_id in {job.parent or job.id for job in (*running, *parts) if job.split}:
        advance(storage, job_id, wait=False)


def advance(storage: Storage, job_id: str, *, wait: bool = True) -> None:
    # A job that was deleted meanwhile takes its parts with it.
    with storage.ledger.lock("advancing", job_id, wait=wait) as is_acquired, suppress(NotFoundError):
        while is_acquired and _step(storage, job_id):
            pass


def _step(storage: Storage, job_id: str) -> bool:
    """True where the job's record has changed, so that there may be another step."""
    ledger = storage.ledger
    ledger.require_ready()
    job = ledger.find(job_id)
    split = job.split if job else None
    children = {it.id: it for it in ledger.oldest_first(keys.jobs_by("parent", job_id)) if it.kind == "part"}
    for child in children.values():
        if split is None or split.ending or not child.split or child.split.token != split.token:
            storage.jobs.delete(child.id)
    if job is None or job.ended or (split.ending if split else job.parts == 1):  # the last has gone on whole
        storage.jobs.delete_part_files(job_id, job)
    if job is None or split is None:
        return False
    if split.ending:  # only now, so that nothing of the parts is left when the job is seen to have ended
        storage.jobs.update(job_id, lambda current: lifecycle.joined(current) if current.split == split else None)
        return False
    places = [None] if split.joining else list(range(job.parts or 1))
    due = {_step_id(job_id, split, place): place for place in reversed(places)}  # each goes to the queue's front
    steps = [children.get(step_id) or _add(storage, job, step_id, place) for step_id, place in due.items()]
    if (following := _following(job, split, steps)) is None:
        low, high = _progress_at(split.stage), _progress_at(split.stage + 1)
        done = sum(step.ended for step in steps) + sum(ledger.leases(list(due)).values())
        ledger.raise_progress(job, low + (high - low) * done / len(steps))
        return False
    storage.jobs.update(job_id, lambda current: current.but(split=following) if current.split == split else None)
    return True


def _following(job: Job, split: Split, steps: list[Job]) -> Split | None:
    """What comes after these steps. None while they are under way."""
    if stopped := next((step for step in steps if step.error), None):
        lacks_room = stopped.error_code == "disk_full" and job.parts_asked == "auto"
        if lacks_room or stopped.error_code == lifecycle.OTHER_RELEASE:
            return split.but(ending={"state": "queued"})
        is_placed = stopped.part is not None and stopped.error_code != "bad_input"
        place = f"part {(stopped.part or 0) + 1} of {stopped.parts}: " if is_placed else ""
        cause = {"error": f"{place}{stopped.error}", "error_code": stopped.error_code, "worker": stopped.worker}
        return split.but(ending={"state": "failed", **cause})
    if not all(step.ended for step in steps):
        return None
    if steps[0].scores is None:
        return split.but(stage=split.stage + 1, progress=_progress_at(split.stage + 1))
    summary = steps[0].model_dump(mode="json", include=_SUMMARY)
    return split.but(ending={"state": "finished", **summary}, progress=LAST_PROGRESS)


def _progress_at(stage: int) -> float:
    """As that step begins. A round's parts take nine tenths of what is left, and its join a fifth of the rest."""
    left: float = 0.08 ** (stage // 2) * (0.1 if stage % 2 else 1)
    return min(1 - left, LAST_PROGRESS)


def _step_id(parent: str, split: Split, index: int | None) -> str:
    return derived_id(f"part {parent} {split.token} {split.stage} {index}")


def _add(storage: Storage, job: Job, step_id: str, index: int | None) -> Job:
    inherited = {name: getattr(job, name) for name in _INHERITED}
    return storage.jobs.add(Job(id=step_id, kind="part", parent=job.id, part=index, created_at=now(), **inherited))

"""Finds jobs by pages, newest first."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Annotated, TypeVar

from pydantic import BaseModel, Field, StringConstraints

from framegauge_service.jobs.schemas import MEDIA_PATTERN, JobPage, JobView
from framegauge_worker.queue import keys
from framegauge_worker.queue.ledger import Ledger
from framegauge_worker.records import Job, Kind, Priority, State

T = TypeVar("T")

MOST_SCANNED = 5000

Cursor = Annotated[str | None, Field(pattern="^[0-9]{20}-[0-9a-f]{32}$", description="The `next` of the page before.")]


class LabelQuery(BaseModel):
    label: list[Annotated[str, StringConstraints(pattern="=")]] = Field([], description="`KEY=VALUE`; all must match.")

    def is_among(self, labels: Mapping[str, str]) -> bool:
        return {f"{key}={value}" for key, value in labels.items()}.issuperset(self.label)


class JobQuery(LabelQuery):
    state: State | None = None
    kind: Kind | None = None
    priority: Priority | None = None
    batch: str | None = Field(None, max_length=64)
    media: str | None = Field(None, pattern=MEDIA_PATTERN, description="The id of the SRC or the PVS.")
    name: str | None = Field(None, max_length=255, description="Part of either file's name, in any case.")
    limit: int = Field(50, ge=1, le=1000)
    cursor: Cursor = None

    def matches(self, job: Job) -> bool:
        return (
            all(getattr(self, field) in (None, getattr(job, field)) for field in ("state", "kind", "priority", "batch"))
            and job.parent is None
            and (self.media is None or self.media in job.media_ids)
            and any((self.name or "").casefold() in ref.name.casefold() for ref in (job.src, job.pvs))
            and self.is_among(job.labels)
        )


def find_jobs(ledger: Ledger, query: JobQuery) -> JobPage:
    ledger.require_ready()
    indexes = [keys.jobs_by(field, value) for field in ("state", "batch", "media") if (value := getattr(query, field))]
    index = min(indexes, key=ledger.count, default=keys.ALL_JOBS)
    jobs = ((keys.position(job), job) for job in ledger.newest_first(index, query.cursor, step=query.limit + 20))
    found, cursor = page_of(jobs, query.matches, query.limit, MOST_SCANNED)
    return JobPage(jobs=views(ledger, found), next=cursor)


def page_of(
    items: Iterable[tuple[str, T]], matches: Callable[[T], bool], limit: int, most_scanned: int
) -> tuple[list[T], str | None]:
    """From items with their cursors: those that match, and the cursor to go on from. The page may come back short."""
    found, last = list[T](), None
    for scanned, (cursor, item) in enumerate(items):
        is_match = matches(item)
        if scanned == most_scanned or (is_match and len(found) == limit):
            return found, last
        if is_match:
            found.append(item)
        last = cursor
    return found, None


def views(ledger: Ledger, jobs: Sequence[Job]) -> list[JobView]:
    progress = ledger.leases([job.id for job in jobs if job.state == "running"])
    return [JobView.of(job, progress.get(job.id, 0.0)) for job in jobs]

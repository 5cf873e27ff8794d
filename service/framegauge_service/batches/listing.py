"""Finds batches by name and label: a page of them, the one before, and the nights of a trend."""

import functools
import itertools
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime

from framegauge.batch.changes.trend import against_baseline
from framegauge_service.batches.schemas import BatchPage, BatchQuery, Night, Trend, TrendQuery
from framegauge_service.batches.views import batch_summary, batch_view
from framegauge_service.jobs.listing import LabelQuery, page_of
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue.keys import position_at
from framegauge_worker.store.batches import Batch, Batches
from framegauge_worker.store.storage import Storage

MOST_SCANNED = 1000


def batch_page(storage: Storage, query: BatchQuery) -> BatchPage:
    found, cursor = page_of(_newest_first(storage, query.cursor), query.matches, query.limit, MOST_SCANNED)
    return BatchPage(batches=[batch_view(storage.ledger, batch) for batch in found], next=cursor)


def batch_before(storage: Storage, later: Batch) -> Batch:
    """The last that had the same name and finished."""
    for batch in _finished(storage, later.name, LabelQuery(label=[])):
        if batch.created_at < later.created_at:
            return batch
    raise NotFoundError(f"there is no finished batch named {later.name!r} before {later.id}")


def batch_trend(storage: Storage, query: TrendQuery) -> Trend:
    batches = list(itertools.islice(_finished(storage, query.name, query), query.limit))[::-1]
    if not batches:
        raise NotFoundError(f"there is no finished batch named {query.name!r}")
    baseline = Batches(storage).get(query.baseline) if query.baseline else batches[0]
    first = batch_summary(storage, baseline)
    deltas = against_baseline(first, (batch_summary(storage, batch) for batch in batches))
    nights = [Night(batch=batch_view(storage.ledger, one), bd=bd) for one, bd in zip(batches, deltas, strict=True)]
    return Trend(baseline=batch_view(storage.ledger, baseline), metrics=first.metrics, nights=nights)


def _finished(storage: Storage, name: str, labelled: LabelQuery) -> Iterator[Batch]:
    """Newest first, by when they were submitted: a store's own clock may count only whole seconds."""
    named = [one for _, one in _newest_first(storage, None) if one.name == name and labelled.is_among(one.labels or {})]
    named.sort(key=lambda batch: batch.created_at, reverse=True)
    return (batch for batch in named if batch_view(storage.ledger, batch).state == "finished")


def _newest_first(storage: Storage, cursor: str | None) -> Iterator[tuple[str, Batch]]:
    """Each with its position, which is the cursor for those after it."""
    written = Batches(storage).written().items()
    positions = [(f"{position_at(moment)}-{batch_id}", batch_id, moment) for batch_id, moment in written]
    for position, batch_id, moment in sorted(positions, reverse=True):
        if cursor is None or position < cursor:
            with suppress(NotFoundError):
                yield position, _stored(storage, batch_id, moment)


@functools.lru_cache(4 * MOST_SCANNED)
def _stored(storage: Storage, batch_id: str, written: datetime) -> Batch:
    """A record never changes, and the dashboard polls its list. `written` tells apart an id that is used again."""
    return Batches(storage).get(batch_id)

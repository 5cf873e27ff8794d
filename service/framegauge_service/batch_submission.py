"""Accepts a batch or a sweep: checks all of it, records a job for each row, and then the batch."""

import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from framegauge.batch.analysis import choose_anchor
from framegauge.batch.plan import SWEEP_ALIGN, SWEEP_METRICS, clip_names, sweep_rows
from framegauge.batch.summary import Row
from framegauge.codecs.points import Point, sweep_points
from framegauge.errors import InputError
from framegauge_service.batch_schemas import BatchPair, BatchRequest, BatchSource, SweepRequest
from framegauge_service.schemas import clean_name
from framegauge_service.state import Service
from framegauge_service.submission import check_room, job_limits
from framegauge_worker.batches import Batch, Batches
from framegauge_worker.errors import NotFoundError
from framegauge_worker.records import Job, MediaRef, Options, now
from framegauge_worker.task import parse_request

T = TypeVar("T")
R = TypeVar("R")

S3_CALLS_AT_ONCE = 16


@dataclass(frozen=True)
class _Planned:
    row: Row
    source: BatchSource
    pvs: str
    """A media id. For a sweep's point it is the source's, until there is an encode."""
    point: Point | None = None


def submit_batch(service: Service, asked: BatchRequest, batch_id: str) -> Batch:
    """The batch and its jobs are in the store when this returns. A `batch_id` that was used before gives that batch."""
    if (asked.pairs is None) == (asked.sweep is None):
        raise InputError("give either pairs or a sweep")
    batches, digest = Batches(service.storage), hashlib.sha256(asked.model_dump_json().encode()).hexdigest()[:32]
    with suppress(NotFoundError):
        return _if_same(batches.get(batch_id), digest)
    sources = asked.sweep.sources if asked.sweep else asked.pairs or []
    check_room(service, len(sources))
    options, limits = _options(asked), job_limits(service.settings)
    for variant in {own.model_dump_json(): own for own in (source.over(options) for source in sources)}.values():
        parse_request(variant, limits)
    media_ids = list({source.src for source in sources} | {pair.pvs for pair in asked.pairs or ()})
    with service.storage.media.held(media_ids):
        names = dict(zip(media_ids, _each(service, lambda id: _media_name(service, id), media_ids), strict=True))
        plans = _sweep_plans(service, asked.sweep, names) if asked.sweep else _pair_plans(asked.pairs or [], names)
        rows = [
            # An id that follows from the request lets a repeat take up a submission that was cut off.
            dataclasses.replace(plan.row, job=_job_id(batch_id, digest, index), labels=asked.labels | plan.row.labels)
            for index, plan in enumerate(plans)
        ]
        batch = Batch(
            id=batch_id,
            kind="sweep" if asked.sweep else "batch",
            name=asked.name or ", ".join(dict.fromkeys(row.clip for row in rows))[:200],
            options=options,
            anchor=choose_anchor(rows, asked.anchor),
            size=len(rows),
            request=digest,
            created_at=now(),
        )
        jobs = [
            Job(
                id=_job_id(batch_id, digest, index),
                kind="sweep_point" if plan.point else "compare",
                src=MediaRef(id=plan.source.src, name=clean_name(row.src)),
                pvs=MediaRef(id=plan.pvs, name=clean_name(row.pvs)),
                point=plan.point,
                options=plan.source.over(options),
                limits=limits,
                priority=asked.priority,
                labels=row.labels,
                batch=batch_id,
                reuse=asked.reuse,
                created_at=now(),
            )
            for index, (row, plan) in enumerate(zip(rows, plans, strict=True))
        ]
        _each(service, service.storage.jobs.add, jobs)
    return _if_same(batches.add(batch, rows), digest)


def _options(asked: BatchRequest) -> Options:
    options = asked.options()
    if asked.sweep is None:
        return options
    align = options.align if "align" in asked.model_fields_set else SWEEP_ALIGN
    return options.but(align=align, metrics=list(SWEEP_METRICS) if options.metrics is None else options.metrics)


def _pair_plans(pairs: list[BatchPair], names: dict[str, str]) -> list[_Planned]:
    plans = []
    for pair, (src, clip) in zip(pairs, _named(pairs, names), strict=True):
        pvs = pair.pvs_name or names[pair.pvs]
        row = Row(src=src, pvs=pvs, clip=clip, labels=pair.labels, bitrate_kbps=pair.bitrate_kbps)
        plans.append(_Planned(row, pair, pair.pvs))
    return plans


def _sweep_plans(service: Service, sweep: SweepRequest, names: dict[str, str]) -> list[_Planned]:
    points = sweep_points(sweep.encoders, sweep.sizes, listed_only=True)
    check_room(service, len(sweep.sources) * len(points))
    rows = sweep_rows(_named(sweep.sources, names), points)
    every = itertools.product(sweep.sources, points)
    return [_Planned(row, source, source.src, point.point) for row, (source, point) in zip(rows, every, strict=True)]


def _named(sources: Iterable[BatchSource], names: dict[str, str]) -> list[tuple[str, str]]:
    """Each source's name and clip. Two sources of one name are two clips."""
    given = [(source, source.src_name or names[source.src]) for source in sources]
    clips = clip_names([(source.src, name, f"{name} ({source.src[:8]})") for source, name in given])
    return [(name, source.clip or clip) for (source, name), clip in zip(given, clips, strict=True)]


def _media_name(service: Service, media_id: str) -> str:
    try:
        return service.storage.media.get(media_id).name
    except NotFoundError as error:
        raise InputError(f"{error}; upload it first") from None


def _job_id(batch_id: str, digest: str, index: int) -> str:
    return hashlib.sha256(f"{batch_id} {digest} {index}".encode()).hexdigest()[:32]


def _each(service: Service, call: Callable[[T], R], items: Iterable[T]) -> list[R]:
    with ThreadPoolExecutor(1 if service.storage.blobs.folder else S3_CALLS_AT_ONCE) as callers:
        return list(callers.map(call, items))


def _if_same(batch: Batch, digest: str) -> Batch:
    if batch.request != digest:
        raise InputError(f"this Idempotency-Key was used for a different request, batch {batch.id}")
    return batch

"""Accepts a batch or a sweep: checks all of it, records a job for each row, and then the batch."""

import dataclasses
import itertools
import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from starlette.exceptions import HTTPException

from framegauge.batch.analysis import choose_anchor
from framegauge.batch.changes.matching import batch_labels
from framegauge.batch.plan import SWEEP_ALIGN, SWEEP_METRICS, clip_names, search_for, sweep_rows
from framegauge.batch.search import Search, check_samples
from framegauge.batch.summary import Row
from framegauge.batch.targets import read_targets, with_metrics_of
from framegauge.codecs.encode import check_encoders
from framegauge.codecs.points import sweep_points
from framegauge.errors import InputError, naming
from framegauge_service.batches.schemas import OWN_OPTIONS, BatchPair, BatchRequest, BatchSource, SweepRequest
from framegauge_service.jobs.schemas import clean_name
from framegauge_service.jobs.submission import check_room, job_limits
from framegauge_service.state import Service
from framegauge_worker.errors import NotFoundError
from framegauge_worker.records import Job, MediaRef, Options, derived_id, now
from framegauge_worker.store.batches import Batch
from framegauge_worker.work.task import parse_request

T = TypeVar("T")
R = TypeVar("R")

S3_CALLS_AT_ONCE = 16
REPEATED_BYTES = {"labels": 4 << 10, "options": 32 << 10}
"""For each row that a batch may have."""


@dataclass(frozen=True)
class _Planned:
    row: Row
    source: BatchSource
    pvs: str
    """A media id or a URL. For a sweep's point it is the source's, until there is an encode."""
    search: Search | None = None


def accept_batch(service: Service, asked: BatchRequest, batch_id: str) -> Batch:
    """The batch and its jobs are in the store when this returns. A `batch_id` that was used before gives that batch."""
    if (asked.pairs is None) == (asked.sweep is None):
        raise InputError("give either pairs or a sweep")
    batches, digest = service.batches, asked.digest()
    with suppress(NotFoundError):
        return _require_same_request(batches.get(batch_id), digest)
    sources = asked.sweep.sources if asked.sweep else asked.pairs or []
    check_room(service, len(sources))
    targets = read_targets(asked.sweep.targets) if asked.sweep else []
    options, limits = _options(asked, targets), job_limits(service.settings)
    for source in {source.model_dump_json(include=OWN_OPTIONS): source for source in sources}.values():
        parse_request(source.over(options), limits)
    places = _first_places(asked)
    with service.storage.media.protected(places):
        found = _map_store_calls(service, lambda text: _found(service, text, places[text]), places)
        files = dict(zip(places, found, strict=True))
        names = {text: clean_name(ref.name) for text, ref in files.items()}
        plans = (
            _sweep_plans(service, asked.sweep, targets, names) if asked.sweep else _pair_plans(asked.pairs or [], names)
        )
        _check_repeated(service, len(plans), asked, options)
        rows = [
            # An id that follows from the request lets a repeat complete a submission that was cut off.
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
            targets=targets,
            labels=batch_labels(rows) | asked.labels,
            request=digest,
            created_at=now(),
        )
        jobs = [
            Job(
                id=_job_id(batch_id, digest, index),
                kind="sweep_point" if row.point else "compare",
                src=files[plan.source.src].but(name=clean_name(row.src)),
                pvs=files[plan.pvs].but(name=clean_name(row.pvs)),
                point=row.point,
                search=plan.search,
                options=_for_targets(plan.source.over(options), targets),
                limits=limits,
                priority=asked.priority,
                labels=row.labels,
                batch=batch_id,
                reuse=asked.reuse,
                parts_asked=asked.parts,
                created_at=now(),
            )
            for index, (row, plan) in enumerate(zip(rows, plans, strict=True))
        ]
        _map_store_calls(service, service.storage.jobs.add, jobs)
    return _require_same_request(batches.add(batch, rows), digest)


def _options(asked: BatchRequest, targets: list[str]) -> Options:
    options = asked.options()
    if asked.sweep is None:
        return options
    align = options.align if "align" in asked.model_fields_set else SWEEP_ALIGN
    metrics = list(SWEEP_METRICS) if options.metrics is None else options.metrics
    return _for_targets(options.but(align=align, metrics=metrics), targets)


def _for_targets(options: Options, targets: list[str]) -> Options:
    return options.but(metrics=with_metrics_of(targets, options.metrics)) if targets else options


def _pair_plans(pairs: list[BatchPair], names: dict[str, str]) -> list[_Planned]:
    plans = []
    for pair, (src, clip) in zip(pairs, _named(pairs, names), strict=True):
        pvs = pair.pvs_name or names[pair.pvs]
        row = Row(src=src, pvs=pvs, clip=clip, labels=pair.labels, bitrate_kbps=pair.bitrate_kbps)
        plans.append(_Planned(row, pair, pair.pvs))
    return plans


def _sweep_plans(service: Service, sweep: SweepRequest, targets: list[str], names: dict[str, str]) -> list[_Planned]:
    declared = service.settings.declared_encoders()
    points = sweep_points(sweep.encoders, sweep.sizes, listed_only=True, declared=declared, searching=bool(targets))
    check_samples(sweep.sample, targets)
    searches = [search_for(point, targets, sweep.sample) for point in points]
    check_room(service, len(sweep.sources) * sum(search.most_tries if search else 1 for search in searches))
    if service.settings.workers:  # with none of its own, this machine need not have the programs
        check_encoders([point.point for point in points], declared)
    rows = sweep_rows(_named(sweep.sources, names), points)
    every = itertools.product(sweep.sources, searches)
    return [_Planned(row, source, source.src, search) for row, (source, search) in zip(rows, every, strict=True)]


def _named(sources: Iterable[BatchSource], names: dict[str, str]) -> list[tuple[str, str]]:
    """Each source's name and clip. Two sources of one name are two clips."""
    given = [(source, source.src_name or names[source.src]) for source in sources]
    clips = clip_names([(source.src, name, _unique_name(name, source.src)) for source, name in given])
    return [(name, source.clip or clip) for (source, name), clip in zip(given, clips, strict=True)]


def _first_places(asked: BatchRequest) -> dict[str, str]:
    """Each media id or URL, and the first field that has it."""
    places: dict[str, str] = {}
    for index, source in enumerate(asked.sweep.sources if asked.sweep else []):
        places.setdefault(source.src, f"sweep.sources.{index}.src")
    for index, pair in enumerate(asked.pairs or []):
        places.setdefault(pair.src, f"pairs.{index}.src")
        places.setdefault(pair.pvs, f"pairs.{index}.pvs")
    return places


def _found(service: Service, id_or_url: str, place: str) -> MediaRef:
    with naming(place):
        return service.find_file(id_or_url)


def _unique_name(name: str, id_or_url: str) -> str:
    return id_or_url if "://" in id_or_url else f"{name} ({id_or_url[:8]})"


def _check_repeated(service: Service, rows: int, asked: BatchRequest, options: Options) -> None:
    """Each job has a copy of these, so a small body could otherwise fill the API's memory, and Redis's."""
    for what, text in (("labels", json.dumps(asked.labels)), ("options", options.model_dump_json())):
        if rows * len(text) > (most := REPEATED_BYTES[what] * service.settings.max_batch_jobs):
            raise HTTPException(413, f"the {what}, repeated in {rows} jobs, are past the limit of {most} bytes")


def _job_id(batch_id: str, digest: str, index: int) -> str:
    return derived_id(f"{batch_id} {digest} {index}")


def _map_store_calls(service: Service, call: Callable[[T], R], items: Iterable[T]) -> list[R]:
    with ThreadPoolExecutor(1 if service.storage.blobs.folder else S3_CALLS_AT_ONCE) as callers:
        return list(callers.map(call, items))


def _require_same_request(batch: Batch, digest: str) -> Batch:
    if batch.request != digest:
        raise InputError(f"this Idempotency-Key was used for a different request, batch {batch.id}")
    return batch

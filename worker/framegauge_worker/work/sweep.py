"""The work of a batch's jobs: what a pair adds to a comparison, and a point of a sweep."""

import json
from functools import partial
from pathlib import Path

from framegauge.batch.rows import measurement_of
from framegauge.codecs.bitrate import measure_coding
from framegauge.codecs.builds import encoder_version
from framegauge.codecs.encode import encode
from framegauge.codecs.encoders import Encoder, find_encoder
from framegauge.codecs.options import check_options
from framegauge.codecs.points import Point
from framegauge.codecs.programs.workspace import workspace
from framegauge.errors import InputError
from framegauge.result import Result
from framegauge_worker.records import MediaRef, Outcome
from framegauge_worker.work.reuse import digest_of, fingerprint, reused, summary_of
from framegauge_worker.work.task import Task


def with_measurement(task: Task, outcome: Outcome) -> Outcome:
    """A job keeps its rate and its row's numbers in its record, so that a summary need not read every result."""
    if task.job.batch is None and outcome.summary.get("reused"):  # a rate alone is not worth fetching the PVS for
        return outcome
    text = outcome.result if isinstance(outcome.result, bytes) else b"".join(outcome.result)
    result, request = Result.from_dict(json.loads(text)), task.request
    coding = measure_coding(
        task.open(task.job.pvs), result, request.limits, request.max_frames, partial(task.progress, 1)
    )
    return Outcome(text, {**outcome.summary, "measurement": measurement_of(result, coding)})


def sweep_point(task: Task) -> Outcome:
    """Encode and score. The encode is stored as media, and becomes the job's PVS."""
    job, request = task.job, task.request
    assert job.point is not None
    encoder = listed_encoder(task, job.point)
    version = encoder_version(encoder, job.point.options)
    digest = digest_of([fingerprint(job, request), vars(job.point), version])
    if earlier := reused(task.storage, job, digest):
        return earlier
    src = task.open(job.src)
    with workspace() as space:
        stem = space.folder / "encode"
        encoded = encode(src, job.point, stem, request, lambda share: task.progress(share / 2), [encoder])
        name = job.pvs.name + encoded.path.suffix
        result, coding = encoded.scored(src, name, request, lambda share: task.progress((1 + share) / 2))
        pvs = _stored(task, encoded.path, name)
    summary = summary_of(result) | {"pvs": pvs, "measurement": measurement_of(result, coding)}
    if version == encoded.version == encoder_version(encoder, job.point.options):  # not rebuilt meanwhile
        summary["fingerprint"] = digest
    return Outcome(result.to_json().encode(), summary)


def listed_encoder(task: Task, point: Point) -> Encoder:
    """The point is checked again here, by the list of the machine that would run it."""
    encoder = find_encoder(point.encoder, task.declared_encoders(), listed_only=True)
    if encoder.name != point.encoder:  # a declared name that is also a built-in encoder's alias
        raise InputError(f"this worker's FRAMEGAUGE_ENCODERS does not declare {point.encoder!r}")
    check_options(encoder, point.options, listed_only=True)
    return encoder


def _stored(task: Task, path: Path, name: str) -> MediaRef:
    with path.open("rb") as file:
        staged = task.storage.media.stage(name, task.file_chunks(file, 1), path.stat().st_size)
    return MediaRef(id=task.storage.media.keep(staged).id, name=name)

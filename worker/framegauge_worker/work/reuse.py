"""The same media, options and version give the same result, so a stored one can stand in."""

import hashlib
import itertools
import json
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from framegauge.engine.request import Request
from framegauge.result import Result
from framegauge.version import __version__
from framegauge.video.extensions import CR_FIRST, JPEG_EXTENSIONS, RAW_FORMATS, extension_of
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.records import Job, MediaRef, Outcome
from framegauge_worker.store.storage import Storage

CANDIDATES = 4
_KEPT = ("scores", "frames", "warnings", "fingerprint", "measurement")


def fingerprint(job: Job, request: Request) -> str:
    files = [(ref.id, _read_as(ref.name)) for ref in (job.src, job.pvs)]
    return digest_of([__version__, job.kind, files, request.identity()])


def digest_of(facts: list[object]) -> str:
    return hashlib.sha256(json.dumps(facts, default=str, sort_keys=True).encode()).hexdigest()


def _read_as(name: str) -> object:
    """All that a file's name decides."""
    extension = extension_of(name)
    return CR_FIRST.get(extension) or RAW_FORMATS.get(extension, extension in JPEG_EXTENSIONS)


def summary_of(result: Result) -> dict[str, object]:
    """What a job's record keeps of its result."""
    return {"scores": result.scores, "frames": result.pvs.frames, "warnings": [w.code for w in result.warnings]}


def find_reusable(storage: Storage, job: Job, request: Request) -> Outcome | None:
    return reused(storage, job, fingerprint(job, request))


def reused(storage: Storage, job: Job, digest: str) -> Outcome | None:
    """The result of an earlier job with that fingerprint, under this job's file names."""
    if not job.reuse:
        return None
    earlier_jobs = storage.ledger.newest_first(keys.jobs_by("fingerprint", digest), step=CANDIDATES)
    for earlier in itertools.islice(earlier_jobs, CANDIDATES):
        with suppress(NotFoundError):
            stored = storage.jobs.result(earlier.id)
            result, pvs = stored.skeleton(), job.pvs
            if job.point:  # a sweep's job takes over the earlier encode too
                encode = storage.media.get(earlier.pvs.id)
                pvs = MediaRef(id=encode.id, name=pvs.name + PurePath(earlier.pvs.name).suffix)
            elif _mentions_an_old_name(result, earlier, job):
                continue
            result["src"]["name"], result["pvs"]["name"] = job.src.name, pvs.name
            kept = {name: getattr(earlier, name) for name in _KEPT}
            return Outcome(stored.json(result), kept | {"pvs": pvs, "reused": True})
    return None


def _mentions_an_old_name(result: dict[str, Any], earlier: Job, job: Job) -> bool:
    old_names = {old.name for old, new in ((earlier.src, job.src), (earlier.pvs, job.pvs)) if old.name != new.name}
    remarks = [*result["conversions"], *(warning["message"] for warning in result["warnings"])]
    return any(name in remark for name in old_names for remark in remarks)

"""The same media, options and version give the same result, so a stored one can stand in."""

import hashlib
import itertools
import json

from framegauge.engine.request import Request
from framegauge.result import Result
from framegauge.version import __version__
from framegauge.video.extensions import CR_FIRST, JPEG_EXTENSIONS, RAW_FORMATS, extension_of
from framegauge_worker.errors import NotFoundError
from framegauge_worker.queue import keys
from framegauge_worker.records import Job, Outcome
from framegauge_worker.store.storage import Storage

CANDIDATES = 4


def fingerprint(job: Job, request: Request) -> str:
    facts = [
        __version__,
        job.kind,
        [(ref.id, _read_as(ref.name)) for ref in (job.src, job.pvs)],
        request.identity(),
    ]
    return hashlib.sha256(json.dumps(facts, default=str, sort_keys=True).encode()).hexdigest()


def _read_as(name: str) -> object:
    """All that a file's name decides."""
    extension = extension_of(name)
    return CR_FIRST.get(extension) or RAW_FORMATS.get(extension, extension in JPEG_EXTENSIONS)


def summary_of(result: Result) -> dict[str, object]:
    """What a job's record keeps of its result."""
    return {"scores": result.scores, "frames": result.pvs.frames, "warnings": [w.code for w in result.warnings]}


def find_reusable(storage: Storage, job: Job, request: Request) -> Outcome | None:
    """An earlier job's result under this job's file names."""
    if not job.reuse:
        return None
    mark = fingerprint(job, request)
    earlier_jobs = storage.ledger.newest_first(keys.jobs_by("fingerprint", mark), step=CANDIDATES)
    for earlier in itertools.islice(earlier_jobs, CANDIDATES):
        try:
            stored = storage.jobs.result(earlier.id)
            result = stored.skeleton()
        except NotFoundError:
            continue
        old_names = {old.name for old, new in ((earlier.src, job.src), (earlier.pvs, job.pvs)) if old.name != new.name}
        remarks = [*result["conversions"], *(warning["message"] for warning in result["warnings"])]
        if any(name in remark for name in old_names for remark in remarks):
            continue
        result["src"]["name"], result["pvs"]["name"] = job.src.name, job.pvs.name
        summary = {
            "scores": earlier.scores,
            "frames": earlier.frames,
            "warnings": earlier.warnings,
            "measurement": earlier.measurement,
        }
        return Outcome(stored.json(result), summary | {"fingerprint": mark, "reused": True})
    return None

"""What a kind of work is given."""

from collections.abc import Callable
from dataclasses import dataclass

from framegauge.codecs.encoders import Encoder
from framegauge.engine.request import Request
from framegauge.video.inputs import Input, Limits
from framegauge_worker.records import Job, JobLimits, MediaRef, Options
from framegauge_worker.storage import Storage


@dataclass(frozen=True)
class Task:
    job: Job
    request: Request
    storage: Storage
    open: Callable[[MediaRef], Input]
    """The media as a local file, which stays until the work ends."""
    progress: Callable[[float], None]
    """Takes the share done. Work that does not call it for `stall_seconds` counts as hung."""
    declared_encoders: Callable[[], list[Encoder]]


def parse_request(options: Options, limits: JobLimits, backend: str = "auto", threads: int | None = None) -> Request:
    """Raises `InputError` for options that cannot be used. Opens no file."""
    return Request.parse(
        **options.model_dump(include=set(Options.model_fields)),
        backend=backend,
        threads=threads,
        limits=Limits(limits.max_side, limits.max_video_seconds, limits.max_video_frames),
    )

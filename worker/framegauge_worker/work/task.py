"""What a kind of work is given."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from framegauge.codecs.encoders import Encoder
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.measure.option_files import read_local
from framegauge.video.inputs import Input, Limits
from framegauge_worker.records import Job, JobLimits, MediaRef, Options
from framegauge_worker.settings import PREFIX
from framegauge_worker.store.storage import Storage

CHUNK_BYTES = 1 << 20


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
    min_free_bytes: int
    """To be left on a local store's disk."""

    def file_chunks(self, file: IO[bytes], share: float) -> Iterator[bytes]:
        """Reports `share` at each one, since a long upload is not a hang."""
        while chunk := file.read(CHUNK_BYTES):
            self.progress(share)
            yield chunk


def parse_request(
    options: Options,
    limits: JobLimits,
    backend: str = "auto",
    threads: int | None = None,
    memory_bytes: int | None = None,
) -> Request:
    """Raises `InputError` for options that cannot be used. Opens no file but the operator's models."""
    return Request.parse(
        **options.model_dump(include=set(Options.model_fields)),
        backend=backend,
        threads=threads,
        limits=Limits(limits.max_side, limits.max_video_seconds, limits.max_video_frames, memory_bytes),
        read_file=partial(_operators_model, limits.vmaf_models),
    )


def _operators_model(folder: Path | None, name: str) -> bytes:
    """A client's text only picks among the folder's files, and is never taken as a path."""
    if folder is None:
        raise InputError(f"{name}: a service has only its operator's model files, and {PREFIX}VMAF_MODELS is not set")
    files = {path.name: path for path in folder.glob("*.json")}
    if name not in files:
        raise InputError(
            f"{name}: is not among this service's model files: {', '.join(sorted(files)) or 'it has none'}"
        )
    return read_local(str(files[name]))

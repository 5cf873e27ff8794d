"""Takes files into the store. A request that is refused or broken off leaves none of them behind."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import ValidationError
from starlette.exceptions import HTTPException

from framegauge.errors import InputError
from framegauge_service.http.bodies import MAX_TEXT_BYTES, Body, capped
from framegauge_service.http.json_shape import check_shape
from framegauge_service.http.problems import first_error
from framegauge_service.jobs.schemas import JobRequest, clean_name
from framegauge_service.jobs.submission import job_limits
from framegauge_service.state import Service
from framegauge_worker.errors import StoreFullError, UnavailableError
from framegauge_worker.records import Media
from framegauge_worker.work.task import parse_request

REPEATABLE = ("metrics", "allow", "ignore")
FORM = "multipart/form-data"
MAX_FIELD_BYTES = 64 << 10


class Uploads:
    """The files of one request."""

    def __init__(self, service: Service, body: Body, *, files: int) -> None:
        self._service = service
        self._staged: list[Media] = []
        self._most_file_bytes = most = int(service.settings.max_upload_bytes)
        self.most_bytes = files * most + MAX_TEXT_BYTES if body.media_type == FORM else most
        if body.declared_bytes > self.most_bytes:
            raise HTTPException(413, f"the upload is past the limit of {most} bytes a file")
        service.ledger.require_ready()
        self._check_disk(body.declared_bytes)

    def __enter__(self) -> "Uploads":
        return self

    def __exit__(self, *_: object) -> None:
        for media in self._staged:
            with suppress(UnavailableError):
                self._service.storage.media.discard(media)

    def stage(self, name: str, chunks: Iterator[bytes]) -> Media:
        name = clean_name(name)
        chunks = self._while_there_is_room(capped(chunks, self._most_file_bytes, name))
        self._staged.append(media := self._service.storage.media.stage(name, chunks, self._most_file_bytes))
        if media.size == 0:
            raise InputError(f"{name}: is empty")
        return media

    def keep(self) -> list[Media]:
        kept = []
        while self._staged:  # once its record may exist, a blob is no longer ours to discard
            kept.append(self._service.storage.media.keep(self._staged.pop(0)))
        return kept

    def _while_there_is_room(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self._check_disk(len(chunk))
            yield chunk

    def _check_disk(self, incoming: int) -> None:
        """Uploads stop short of a full disk, so that accepted jobs can still record their results."""
        free = self._service.storage.blobs.free_bytes()
        if free is not None and free - incoming < self._service.settings.min_free_bytes:
            raise StoreFullError("the store's disk is too full for this upload")


def receive_media(service: Service, body: Body, name: str | None) -> Media:
    """From the body itself, or from the one file of a form."""
    with Uploads(service, body, files=1) as uploads:
        if body.media_type == FORM:
            parts = body.parts(uploads.most_bytes)
            if (part := next(parts, None)) is None or part.filename is None:
                raise InputError("the form must hold one file, and nothing else")
            uploads.stage(name or part.filename, part.chunks)
            if next(parts, None) is not None:
                raise InputError("the form must hold one file, and nothing else")
        else:
            uploads.stage(name or "upload", body.chunks(uploads.most_bytes))
        return uploads.keep()[0]


def receive_job_form(service: Service, body: Body) -> JobRequest:
    """Keeps the form's files as media, and gives the request that names them."""
    fields: dict[str, Any] = {}
    names: dict[str, str] = {}
    with Uploads(service, body, files=2) as uploads:
        for part in body.parts(uploads.most_bytes):
            if part.field not in JobRequest.model_fields:
                raise InputError(f"unknown field {part.field!r}; the fields are {', '.join(JobRequest.model_fields)}")
            if part.field in fields and part.field not in REPEATABLE:
                raise InputError(f"{part.field}: is given twice")
            if part.field in ("src", "pvs") and part.filename is not None:
                media = uploads.stage(part.filename or part.field, part.chunks)
                fields[part.field], names[f"{part.field}_name"] = media.id, media.name
            elif text := b"".join(capped(part.chunks, MAX_FIELD_BYTES, part.field)).decode(errors="replace"):
                fields[part.field] = _field_value(part.field, text, fields)
        try:
            asked = JobRequest.model_validate(names | fields)
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] in (("src",), ("pvs",)):
                raise InputError(f"{first['loc'][0]}: a file, or the id of an earlier upload, is needed") from None
            raise InputError(first_error([first])) from None
        parse_request(asked.options(), job_limits(service.settings))
        for url in (text for text in (asked.src, asked.pvs) if "://" in text):
            service.sources.find(url)
        uploads.keep()
    return asked


def _field_value(field: str, text: str, earlier: dict[str, Any]) -> Any:
    if field in REPEATABLE:
        return [*earlier.get(field, []), text]
    if field not in ("labels", "model"):
        return text
    with suppress(ValueError, HTTPException):
        check_shape(io.BytesIO(text.encode()))
        return json.loads(text)
    if field == "model":
        raise InputError("model: must be the JSON that `framegauge fit` wrote, not a file's name")
    raise InputError('labels: must be a JSON object, as in {"encoder": "x264"}')

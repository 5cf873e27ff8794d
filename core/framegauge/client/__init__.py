"""The client of a framegauge service."""

import os
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import quote

from framegauge.client.connection import Connection, Json, Progress
from framegauge.client.uploads import UploadProgress, upload
from framegauge.errors import InputError, ServiceError
from framegauge.fitted.files import model_documents
from framegauge.options import JOB_OPTIONS, Options, for_job, takes_options
from framegauge.playlists.presentation import playlist_and_key
from framegauge.result import Result
from framegauge.video.inputs import Input

ID_OR_URL = re.compile(r"[0-9a-f]{64}$|[A-Za-z][A-Za-z0-9+.-]*://")

File = str | os.PathLike[str]


class Client:
    """`server` and `api_key` default to `FRAMEGAUGE_SERVER` and `FRAMEGAUGE_API_KEY`. Jobs are the API's JSON.

    A service that restarts or answers 503 is tried again for `patience` seconds. Input that cannot be used raises
    `InputError`, and any other refusal or failure `ServiceError`.
    """

    def __init__(self, server: str | None = None, *, api_key: str | None = None, patience: float = 60) -> None:
        self._connection = Connection(server, api_key, patience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def upload(self, file: File | Input, *, progress: UploadProgress | None = None) -> str:
        """The file's media id. It is sent only if the service lacks it. `progress` gets name, bytes sent and size.

        An `s3://` or `file://` URL comes back as it is, once the service has found the file.
        """
        return upload(self._connection, _input(file), progress)

    @takes_options(JOB_OPTIONS)
    def submit(
        self,
        src: File | Input,
        pvs: File | Input,
        *,
        priority: str = "normal",
        labels: Mapping[str, str] | None = None,
        reuse: bool = True,
        parts: int | str = "auto",
        idempotency_key: str | None = None,
        progress: UploadProgress | None = None,
        **options: Unpack[Options],
    ) -> Json:
        """Upload what the service lacks, and queue a job. `parts` is how many workers share it."""
        options["model"] = model_documents(options.get("model"))
        body = {
            **for_job(options),
            "src": self.upload(src, progress=progress),
            "pvs": self.upload(pvs, progress=progress),
            "src_name": _name(src),
            "pvs_name": _name(pvs),
            "priority": priority,
            "labels": dict(labels or {}),
            "reuse": reuse,
            "parts": parts,
        }
        return self._create("/v1/jobs", body, idempotency_key)

    def renditions(self, url: str) -> list[str]:
        """The URL of each video of an HLS or DASH playlist under the service's roots, for `submit`."""
        found = self._connection.request("GET", "/v1/sources/renditions", params={"url": url})
        return [rendition["url"] for rendition in found.json()]

    def job(self, job_id: str) -> Json:
        return self._get(_job_path(job_id))

    def jobs(self, **filters: str | Sequence[str] | Mapping[str, str]) -> Iterator[Json]:
        """Newest first, under the filters of `GET /v1/jobs`."""
        return self._listed("jobs", filters)

    def wait(self, job_id: str, *, timeout: float | None = None, progress: Progress | None = None) -> Result:
        """The job's result, once it has one. Raises `TimeoutError` after `timeout` seconds; the job goes on."""
        job = self._connection.poll(_job_path(job_id), f"job {job_id}", timeout, progress)
        if progress is not None:
            progress(job["progress"])
        if job["state"] != "finished":
            kind = InputError if job["error_code"] == "bad_input" else ServiceError
            raise kind(job["error"] or f"job {job_id} was {job['state']}")
        return self.result(job_id)

    def result(self, job_id: str) -> Result:
        return Result.from_dict(self._get(f"{_job_path(job_id)}/result"))

    def cancel(self, job_id: str) -> Json:
        return self._connection.json("POST", f"{_job_path(job_id)}/cancel")

    def retry(self, job_id: str) -> Json:
        return self._connection.json("POST", f"{_job_path(job_id)}/retry")

    def delete(self, job_id: str) -> None:
        self._connection.request("DELETE", _job_path(job_id))

    def download(self, media_id: str, file: File) -> None:
        """Save media, such as the encode that a sweep's job names as its PVS."""
        self._connection.download(f"/v1/media/{quote(media_id, safe='')}/content", Path(file))

    def submit_batch(
        self, request: Mapping[str, Any], *, idempotency_key: str | None = None, progress: UploadProgress | None = None
    ) -> Json:
        """Queue a batch or a sweep. `request` is the body of `POST /v1/batches`.

        Each `src` and `pvs` is a local path, which is uploaded if the service lacks it, an id from `upload`, or a URL.
        """
        body = dict(request)
        if isinstance(pairs := body.get("pairs"), Sequence):
            body["pairs"] = [self._with_uploads(pair, progress) for pair in pairs]
        if isinstance(sweep := body.get("sweep"), Mapping) and isinstance(sources := sweep.get("sources"), Sequence):
            body["sweep"] = {**sweep, "sources": [self._with_uploads(source, progress) for source in sources]}
        return self._create("/v1/batches", body, idempotency_key)

    def batch(self, batch_id: str) -> Json:
        return self._get(_batch_path(batch_id))

    def batches(self, **filters: str | Sequence[str] | Mapping[str, str]) -> Iterator[Json]:
        """Newest first, under the filters of `GET /v1/batches`, as in `name="nightly", label={"branch": "main"}`."""
        return self._listed("batches", filters)

    def previous_batch(self, batch_id: str) -> Json:
        """The last finished batch of the same name before it."""
        return self._get(f"{_batch_path(batch_id)}/previous")

    def batch_summary(self, batch_id: str) -> Json:
        """Of what has finished so far."""
        return self._get(f"{_batch_path(batch_id)}/summary")

    def batch_changes(self, batch_id: str, **query: str | float | Sequence[str]) -> Json:
        """Against the batch before it, or the one that `since` names. `fail_over="psnr=2"` gives `failures`."""
        return self._get(f"{_batch_path(batch_id)}/changes", query)

    def batch_gate(self, batch_id: str, **query: str | float | Sequence[str]) -> Json:
        """`passed` and `failures`, by `fail_under`, `min_coverage` and `fail_on`."""
        return self._get(f"{_batch_path(batch_id)}/gate", query)

    def trend(self, name: str, **query: str | int | Sequence[str] | Mapping[str, str]) -> Json:
        """The BD-rates of the batches of that name, under the parameters of `GET /v1/trend`."""
        return self._get("/v1/trend", {"name": name, **query})

    def wait_batch(self, batch_id: str, *, timeout: float | None = None, progress: Progress | None = None) -> Json:
        """The batch's summary as JSON, once every job has ended. Raises `TimeoutError` as `wait` does."""
        self._connection.poll(_batch_path(batch_id), f"batch {batch_id}", timeout, progress)
        return self.batch_summary(batch_id)

    def _create(self, path: str, body: Json, idempotency_key: str | None) -> Json:
        headers = {b"Idempotency-Key": (idempotency_key or uuid.uuid4().hex).encode()}  # a resend makes no second one
        return self._connection.json("POST", path, json=body, headers=headers)

    def _get(self, path: str, query: Mapping[str, Any] | None = None) -> Json:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        if isinstance(labels := given.get("label"), Mapping):
            given["label"] = [f"{key}={value}" for key, value in labels.items()]
        return self._connection.json("GET", path, params=given)

    def _listed(self, collection: str, filters: Mapping[str, Any]) -> Iterator[Json]:
        query = {"limit": 200, **filters}
        while True:
            page = self._get(f"/v1/{collection}", query)
            yield from page[collection]
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    def _with_uploads(self, entry: object, progress: UploadProgress | None) -> object:
        """A malformed entry is sent unchanged, so that the service reports the error."""
        if not isinstance(entry, Mapping):
            return entry
        sent = dict(entry)
        for side in ("src", "pvs"):
            file = entry.get(side)
            if isinstance(file, os.PathLike | Input) or (isinstance(file, str) and not ID_OR_URL.match(file)):
                sent[side] = self.upload(file, progress=progress)
                sent[f"{side}_name"] = entry.get(f"{side}_name") or _input(file).name
        return sent


def _job_path(job_id: str) -> str:
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _batch_path(batch_id: str) -> str:
    return f"/v1/batches/{quote(batch_id, safe='')}"


def _input(file: File | Input) -> Input:
    return file if isinstance(file, Input) else Input.at(file)


def _name(file: File | Input) -> str | None:
    """None for a rendition, which the service names."""
    video = _input(file)
    return None if video.url and playlist_and_key(video.url) else video.name

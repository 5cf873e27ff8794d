"""A small client for a framegauge service."""

import hashlib
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from io import BufferedReader
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import quote

import httpx

from framegauge.errors import InputError, ServiceError
from framegauge.fitted.files import model_documents
from framegauge.options import JOB_OPTIONS, Options, for_job, takes_options
from framegauge.playlists.presentation import playlist_and_key
from framegauge.result import Result
from framegauge.text import printable
from framegauge.video.inputs import Input

DEFAULT_SERVER = "http://127.0.0.1:8000"
CHUNK_BYTES = 1 << 20
MAX_PAUSE_SECONDS = 2.0
ID_OR_URL = re.compile(r"[0-9a-f]{64}$|[A-Za-z][A-Za-z0-9+.-]*://")

File = str | os.PathLike[str]
Job = dict[str, Any]
UploadProgress = Callable[[str, int, int], None]


class Client:
    """`server` and `api_key` default to `FRAMEGAUGE_SERVER` and `FRAMEGAUGE_API_KEY`. Jobs are the API's JSON.

    A service that restarts or answers 503 is tried again for `patience` seconds. Input that cannot be used raises
    `InputError`, and any other refusal or failure `ServiceError`.
    """

    def __init__(self, server: str | None = None, *, api_key: str | None = None, patience: float = 60) -> None:
        server = server or os.environ.get("FRAMEGAUGE_SERVER") or DEFAULT_SERVER
        key = (api_key or os.environ.get("FRAMEGAUGE_API_KEY", "").partition(",")[0]).strip()
        if not key.isprintable():
            raise InputError("the API key holds a control character")
        try:
            url = httpx.URL(server if "://" in server else f"http://{server}")
        except httpx.InvalidURL:
            url = httpx.URL()
        if url.scheme not in ("http", "https") or not url.host:
            raise InputError(f"the server's address is written as in {DEFAULT_SERVER}")
        self._address = f"{url.scheme}://{url.netloc.decode()}"
        self._http = httpx.Client(
            base_url=url,
            headers={b"Authorization": f"Bearer {key}".encode()} if key else None,
            timeout=httpx.Timeout(300, connect=10),
            trust_env=url.host not in ("127.0.0.1", "::1", "localhost"),  # no proxy for this machine
        )
        self._patience = patience
        self._has_answered = False
        self._digests: dict[tuple[int, ...], str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def upload(self, file: File | Input, *, progress: UploadProgress | None = None) -> str:
        """The file's media id. It is sent only if the service lacks it. `progress` gets name, bytes sent and size.

        An `s3://` or `file://` URL comes back as it is, once the service has found the file.
        """
        video = _input(file)
        if video.url is not None:
            return self._found(video.url)
        with _opened(video) as content:
            status = os.fstat(content.fileno())
            identity = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if identity not in self._digests:
                self._digests[identity] = hashlib.file_digest(content, "sha256").hexdigest()
            media_id = self._digests[identity]
            if self._request("GET", f"/v1/media/{media_id}", allow=404).status_code != 404:
                return media_id

            def chunks() -> Iterator[bytes]:
                content.seek(0)
                while chunk := content.read(min(CHUNK_BYTES, status.st_size - content.tell())):
                    yield chunk
                    if progress is not None:
                        progress(video.name, content.tell(), status.st_size)

            headers = {"Content-Length": str(status.st_size), "Content-Type": "application/octet-stream"}
            media = self._request("POST", "/v1/media", content=chunks, params={"name": video.name}, headers=headers)
        if media.json()["id"] != media_id:
            raise ServiceError(f"{video.name}: changed while it was being uploaded")
        return media_id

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
    ) -> Job:
        """Upload what the service lacks, and queue a job. `parts` is among how many workers to share it."""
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
        headers = {b"Idempotency-Key": (idempotency_key or uuid.uuid4().hex).encode()}  # a resend makes no second job
        return dict(self._request("POST", "/v1/jobs", json=body, headers=headers).json())

    def renditions(self, url: str) -> list[str]:
        """The URL of each video of an HLS or DASH playlist under the service's roots, for `submit`."""
        return [one["url"] for one in self._request("GET", "/v1/sources/renditions", params={"url": url}).json()]

    def job(self, job_id: str) -> Job:
        return dict(self._request("GET", _job_path(job_id)).json())

    def jobs(self, **filters: str | Sequence[str]) -> Iterator[Job]:
        """Newest first, under the filters of `GET /v1/jobs`."""
        return self._listed("jobs", filters)

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> Result:
        """The job's result, once it has one. Raises `TimeoutError` after `timeout` seconds; the job goes on."""
        began, tag = time.monotonic(), ""
        while True:
            response = self._request("GET", _job_path(job_id), headers={"If-None-Match": tag} if tag else None)
            if response.status_code != 304:
                job, tag = response.json(), response.headers.get("ETag", "")
            if progress is not None:
                progress(job["progress"])
            if job["state"] == "finished":
                return self.result(job_id)
            if job["state"] not in ("queued", "running"):
                kind = InputError if job["error_code"] == "bad_input" else ServiceError
                raise kind(job["error"] or f"job {job_id} was {job['state']}")
            waited = time.monotonic() - began
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"job {job_id} is still {job['state']} after {timeout:g} s")
            time.sleep(_pause(waited))

    def result(self, job_id: str) -> Result:
        return Result.from_dict(self._request("GET", f"{_job_path(job_id)}/result").json())

    def cancel(self, job_id: str) -> Job:
        return dict(self._request("POST", f"{_job_path(job_id)}/cancel").json())

    def retry(self, job_id: str) -> Job:
        return dict(self._request("POST", f"{_job_path(job_id)}/retry").json())

    def delete(self, job_id: str) -> None:
        self._request("DELETE", _job_path(job_id))

    def download(self, media_id: str, file: File) -> None:
        """Save media, such as the encode that a sweep's job names as its PVS."""
        try:
            with self._http.stream("GET", f"/v1/media/{quote(media_id, safe='')}/content") as response:
                if not response.is_success:
                    response.read()
                    raise ServiceError(_detail(response), response.status_code)
                with Path(file).open("wb") as content:
                    content.writelines(response.iter_bytes(CHUNK_BYTES))
        except httpx.TransportError as error:
            raise ServiceError(f"no answer from {self._address}: {error or type(error).__name__}") from None

    def submit_batch(
        self,
        request: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        progress: UploadProgress | None = None,
    ) -> dict[str, Any]:
        """Queue a batch or a sweep. `request` is the body of `POST /v1/batches`.

        Each `src` and `pvs` is a local path, which is uploaded if the service lacks it, an id from `upload`, or a URL.
        """
        body = dict(request)
        if isinstance(pairs := body.get("pairs"), Sequence):
            body["pairs"] = [self._with_uploads(pair, progress) for pair in pairs]
        if isinstance(sweep := body.get("sweep"), Mapping) and isinstance(sources := sweep.get("sources"), Sequence):
            body["sweep"] = {**sweep, "sources": [self._with_uploads(source, progress) for source in sources]}
        headers = {b"Idempotency-Key": (idempotency_key or uuid.uuid4().hex).encode()}
        return dict(self._request("POST", "/v1/batches", json=body, headers=headers).json())

    def batch(self, batch_id: str) -> dict[str, Any]:
        return self._get(_batch_path(batch_id))

    def batches(self, **filters: str | Sequence[str] | Mapping[str, str]) -> Iterator[dict[str, Any]]:
        """Newest first, under the filters of `GET /v1/batches`, as in `name="nightly", label={"branch": "main"}`."""
        return self._listed("batches", filters)

    def previous_batch(self, batch_id: str) -> dict[str, Any]:
        """The last finished batch of the same name before it."""
        return self._get(f"{_batch_path(batch_id)}/previous")

    def batch_summary(self, batch_id: str) -> dict[str, Any]:
        """Of what has finished so far."""
        return self._get(f"{_batch_path(batch_id)}/summary")

    def batch_changes(self, batch_id: str, **query: str | float | Sequence[str]) -> dict[str, Any]:
        """Against the batch before it, or the one that `since` names. `fail_over="psnr=2"` gives `failures`."""
        return self._get(f"{_batch_path(batch_id)}/changes", query)

    def batch_gate(self, batch_id: str, **query: str | float | Sequence[str]) -> dict[str, Any]:
        """`passed` and `failures`, by `fail_under`, `min_coverage` and `fail_on`."""
        return self._get(f"{_batch_path(batch_id)}/gate", query)

    def trend(self, name: str, **query: str | int | Sequence[str] | Mapping[str, str]) -> dict[str, Any]:
        """The BD-rates of the batches of that name, under the parameters of `GET /v1/trend`."""
        return self._get("/v1/trend", {"name": name, **query})

    def wait_batch(
        self, batch_id: str, *, timeout: float | None = None, progress: Callable[[float], None] | None = None
    ) -> dict[str, Any]:
        """The batch's summary as JSON, once every job has ended. Raises `TimeoutError` as `wait` does."""
        began = time.monotonic()
        while (batch := self.batch(batch_id))["state"] in ("queued", "running"):
            if progress is not None:
                progress(batch["progress"])
            waited = time.monotonic() - began
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"batch {batch_id} is still {batch['state']} after {timeout:g} s")
            time.sleep(_pause(waited))
        return self.batch_summary(batch_id)

    def _get(self, path: str, query: Mapping[str, Any] | None = None) -> dict[str, Any]:
        given = {name: value for name, value in (query or {}).items() if value is not None}
        if isinstance(labels := given.get("label"), Mapping):
            given["label"] = [f"{key}={value}" for key, value in labels.items()]
        return dict(self._request("GET", path, params=given).json())

    def _listed(self, collection: str, filters: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        query = {"limit": 200, **filters}
        while True:
            page = self._get(f"/v1/{collection}", query)
            yield from page[collection]
            if page["next"] is None:
                return
            query["cursor"] = page["next"]

    def _with_uploads(self, entry: object, progress: UploadProgress | None) -> object:
        """What is no pair or source goes as it is, for the service to say what is wrong with it."""
        if not isinstance(entry, Mapping):
            return entry
        sent = dict(entry)
        for side in ("src", "pvs"):
            file = entry.get(side)
            if isinstance(file, os.PathLike | Input) or (isinstance(file, str) and not ID_OR_URL.match(file)):
                sent[side] = self.upload(file, progress=progress)
                sent[f"{side}_name"] = entry.get(f"{side}_name") or _input(file).name
        return sent

    def _found(self, url: str) -> str:
        shown = printable(url)
        try:
            self._request("GET", "/v1/sources", params={"url": url})
        except (InputError, httpx.InvalidURL, UnicodeError) as error:
            raise InputError(f"{shown}: {str(error).removeprefix(f'{shown}: ')}") from None
        return url

    def _request(
        self,
        method: str,
        path: str,
        *,
        content: Callable[[], Iterator[bytes]] | None = None,
        allow: int | None = None,
        **arguments: Any,
    ) -> httpx.Response:
        failing_since = None
        while True:
            try:
                response = self._http.request(method, path, content=content() if content else None, **arguments)
            except httpx.TransportError as error:
                failure = ServiceError(f"no answer from {self._address}: {error or type(error).__name__}")
                if not self._has_answered:
                    raise failure from None
            else:
                self._has_answered = True
                if response.is_success or response.status_code in (304, allow):
                    return response
                if response.status_code in (413, 422):
                    raise InputError(_detail(response))
                failure = ServiceError(_detail(response), response.status_code)
                if response.status_code not in (502, 503, 504):
                    raise failure
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since >= self._patience:
                raise failure
            time.sleep(_pause(time.monotonic() - failing_since))


def _pause(waited: float) -> float:
    return min(MAX_PAUSE_SECONDS, 0.05 + waited / 20)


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


def _opened(video: Input) -> BufferedReader:
    video.check_received()
    if video.path.exists() and not video.path.is_file():
        raise video.error("is not a file")
    try:
        return video.path.open("rb")
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else f"cannot be opened ({error.strerror})"
        raise video.error(cause) from None


def _detail(response: httpx.Response) -> str:
    if response.status_code == 401:
        return "the service needs a valid API key; set FRAMEGAUGE_API_KEY"
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"the server answered {response.status_code} {response.reason_phrase}"

"""Requests to a service: its address and key, retries, polling, and its refusals as framegauge's errors."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import httpx

from framegauge.errors import InputError, ServiceError

DEFAULT_SERVER = "http://127.0.0.1:8000"
CHUNK_BYTES = 1 << 20
MAX_PAUSE_SECONDS = 2.0

Json = dict[str, Any]
Progress = Callable[[float], None]


class Connection:
    def __init__(self, server: str | None, api_key: str | None, patience: float) -> None:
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

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **arguments: Any) -> Json:
        return dict(self.request(method, path, **arguments).json())

    def request(
        self,
        method: str,
        path: str,
        *,
        content: Callable[[], Iterator[bytes]] | None = None,
        allow: int | None = None,
        **arguments: Any,
    ) -> httpx.Response:
        """`content` makes the body afresh for each attempt. The status `allow` is returned, and raises no error."""
        failing_since = None
        while True:
            try:
                response = self._http.request(method, path, content=content() if content else None, **arguments)
            except httpx.TransportError as error:
                failure = self._no_answer(error)
                if not self._has_answered:  # a wrong address, more likely than a restart
                    raise failure from None
            else:
                self._has_answered = True
                if response.is_success or response.status_code == allow:
                    return response
                if response.status_code in (413, 422):
                    raise InputError(_detail(response))
                failure = ServiceError(_detail(response), response.status_code)
                if response.status_code not in (502, 503, 504):
                    raise failure
            failing_since = failing_since or time.monotonic()
            if time.monotonic() - failing_since >= self._patience:
                raise failure
            _back_off(time.monotonic() - failing_since)

    def poll(self, path: str, name: str, timeout: float | None, progress: Progress | None) -> Json:
        """The job or the batch at `path`, once it has ended. `name` is what the `TimeoutError` calls it."""
        began, tag = time.monotonic(), ""
        while True:
            response = self.request("GET", path, headers={"If-None-Match": tag} if tag else None, allow=304)
            if response.status_code != 304:
                polled, tag = dict(response.json()), response.headers.get("ETag", "")
            if polled["state"] not in ("queued", "running"):
                return polled
            if progress is not None:
                progress(polled["progress"])
            waited = time.monotonic() - began
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"{name} is still {polled['state']} after {timeout:g} s")
            _back_off(waited)

    def download(self, path: str, file: Path) -> None:
        try:
            with self._http.stream("GET", path) as response:
                if not response.is_success:
                    response.read()
                    raise ServiceError(_detail(response), response.status_code)
                with file.open("wb") as content:
                    content.writelines(response.iter_bytes(CHUNK_BYTES))
        except httpx.TransportError as error:
            raise self._no_answer(error) from None

    def _no_answer(self, error: httpx.TransportError) -> ServiceError:
        return ServiceError(f"no answer from {self._address}: {str(error) or type(error).__name__}")


def _back_off(waited: float) -> None:
    time.sleep(min(MAX_PAUSE_SECONDS, 0.05 + waited / 20))


def _detail(response: httpx.Response) -> str:
    if response.status_code == 401:
        return "the service needs a valid API key; set FRAMEGAUGE_API_KEY"
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"the server answered {response.status_code} {response.reason_phrase}"

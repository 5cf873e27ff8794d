"""Fetches `http` and `https` URLs: a video, or a playlist and its segments."""

from collections.abc import Iterator
from contextlib import closing

import httpx

from framegauge.playlists.origin import Chunks, Origin

SILENCE_SECONDS = 60


class HttpOrigin(Origin):
    def __init__(self) -> None:
        headers = {"Accept-Encoding": "identity"}
        self._http = httpx.Client(headers=headers, follow_redirects=True, timeout=SILENCE_SECONDS)
        self._redirects: dict[str, str] = {}

    def close(self) -> None:
        self._http.close()

    def base_of(self, url: str) -> str:
        return self._redirects.get(url, url)

    def chunks(self, url: str, span: range | None) -> Chunks:
        try:
            headers = {"Range": f"bytes={span.start}-{span.stop - 1}"} if span else None
            with self._http.stream("GET", url, headers=headers) as response:
                if response.history:
                    self._redirects[url] = str(response.url)
                if response.status_code == 200:  # a plain server ignores the range
                    yield from _within(response.iter_bytes(), span) if span else response.iter_bytes()
                elif response.status_code == 206 and span:
                    yield from _within(response.iter_bytes(), range(len(span)))
                else:
                    kind = FileNotFoundError if response.status_code in (404, 410) else OSError
                    raise kind(f"the server answered {response.status_code} {response.reason_phrase}")
        except (httpx.InvalidURL, UnicodeError):
            raise OSError("not a valid URL") from None
        except httpx.HTTPError as error:
            raise OSError(str(error) or type(error).__name__) from None


def download(url: str) -> Chunks:
    with closing(HttpOrigin()) as origin:
        yield from origin.chunks(url, None)


def _within(chunks: Iterator[bytes], span: range) -> Iterator[bytes]:
    at = 0
    for chunk in chunks:
        yield chunk[max(span.start - at, 0) : span.stop - at]
        if (at := at + len(chunk)) > span.stop:
            return

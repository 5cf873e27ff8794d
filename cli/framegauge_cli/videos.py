"""The videos that a command names: files, pipes and URLs. Only the command line fetches a URL."""

import functools
import re
from collections.abc import Generator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import unquote

import typer

if TYPE_CHECKING:
    from framegauge.video.inputs import Input

Src = Annotated[str, typer.Argument(metavar="SRC", help="The source video: a file, a pipe, - or a URL.")]
Pvs = Annotated[list[str], typer.Argument(metavar="PVS...", help="One or more processed videos, in the same forms.")]

SILENCE_SECONDS = 60
_URL = re.compile(r"https?://(?:[^/?#]*@)?(?P<host_and_path>[^?#]*)", re.IGNORECASE)


def shown_path(video: str) -> Path:
    """Of a URL, only the host and the path: the rest may hold a password or a signature."""
    url = _URL.match(video)
    return Path(unquote(url["host_and_path"]) if url else video)


def local_paths(videos: Sequence[str]) -> list[Path]:
    from framegauge.video.inputs import Input

    return [Input.at(video).path for video in videos if video != "-" and not _URL.match(video)]


def received(videos: Sequence[str], options: Mapping[str, Any]) -> "AbstractContextManager[list[Input]]":
    """Each as a file that can be read twice. `options` are the comparison's."""
    from framegauge.video.streams import Stream, as_files, file_or_pipe

    def fetched(url: str) -> Stream:
        return Stream(shown_path(url).name or "URL", functools.partial(_download, url), untrusted=True)

    return as_files([fetched(video) if _URL.match(video) else file_or_pipe(video) for video in videos], options)


def _download(url: str) -> Generator[bytes, None, None]:
    import httpx

    try:
        headers = {"Accept-Encoding": "identity"}
        with httpx.stream("GET", url, headers=headers, follow_redirects=True, timeout=SILENCE_SECONDS) as response:
            if response.status_code != 200:
                raise OSError(f"the server answered {response.status_code} {response.reason_phrase}")
            yield from response.iter_bytes()
    except (httpx.InvalidURL, UnicodeError):
        raise OSError("not a valid URL") from None
    except httpx.HTTPError as error:
        raise OSError(str(error) or type(error).__name__) from None

"""The videos that a command names: files, pipes and URLs. Only the command line fetches a URL."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import unquote

import typer

if TYPE_CHECKING:
    from framegauge.video.files.streams import Stream
    from framegauge.video.inputs import Input

Src = Annotated[str, typer.Argument(metavar="SRC", help="The source video: a file, a pipe, - or a URL.")]
Pvs = Annotated[list[str], typer.Argument(metavar="PVS...", help="One or more processed videos, in the same forms.")]
Shots = Annotated[bool, typer.Option("--shots", help="Also print the rate and the scores of each shot.")]

_URL = re.compile(r"https?://(?:[^/?#]*@)?(?P<host_and_path>[^?#]*)", re.IGNORECASE)


def shown_path(video: str) -> Path:
    """Of a URL, only the host and the path: the rest may hold a password or a signature."""
    url = _URL.match(video)
    return Path(unquote(url["host_and_path"]) if url else video)


def local_paths(videos: Sequence[str]) -> list[Path]:
    from framegauge.video.inputs import Input

    return [Input.at(video).path for video in videos if video != "-" and not _URL.match(video)]


def local_files(videos: Sequence[str], options: Mapping[str, Any]) -> "AbstractContextManager[list[Input]]":
    """Each as a file that can be read twice. `options` are the comparison's."""
    from framegauge.video.files.streams import as_files, file_or_pipe

    return as_files([_fetched(video) if _URL.match(video) else file_or_pipe(video) for video in videos], options)


@contextmanager
def local_renditions(
    src: str, pvs: Sequence[str], options: Mapping[str, Any]
) -> "Iterator[tuple[Input, list[Input], list[Path]]]":
    """As `local_files`, with each playlist as its renditions. Also the path to show for each PVS."""
    from framegauge.playlists.presentation import playlist_and_key, videos_at, videos_of
    from framegauge.video.files.streams import as_files

    def videos_named(video: str, only_one: bool = False) -> "list[Input | Stream]":
        if not _URL.match(video):
            return videos_at(video, only_one=only_one)
        if not playlist_and_key(shown_path(video).name):
            return [_fetched(video)]
        from framegauge_cli.http_fetch import HttpOrigin

        url, _, key = video.partition("#")
        return videos_of(held.enter_context(closing(HttpOrigin())), url, unquote(key) or None, only_one=only_one)

    with ExitStack() as held:
        sources, named = videos_named(src, only_one=True), [(shown_path(video), videos_named(video)) for video in pvs]
        names = Counter(one.name for _, own in named for one in own)
        paths = [
            Path(path.parent if names[one.name] > 1 else "", one.name) if playlist_and_key(str(path)) else path
            for path, own in named
            for one in own
        ]
        with as_files([*sources, *(one for _, own in named for one in own)], options) as (source, *processed):
            yield source, processed, paths


def _fetched(url: str) -> "Stream":
    from framegauge.video.files.streams import Stream
    from framegauge_cli.http_fetch import download

    return Stream(shown_path(url).name or "URL", functools.partial(download, url), untrusted=True)

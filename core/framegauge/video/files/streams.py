"""Videos that can be read only once, such as pipes. Alignment may decode twice, so they go to temporary files."""

import dataclasses
import errno
import functools
import io
import itertools
import os
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av

from framegauge.errors import InputError
from framegauge.video.extensions import VIDEO_EXTENSIONS, extension_of
from framegauge.video.files.container import SIGNED_DEMUXERS, Opener, find_opener, frame_bytes
from framegauge.video.inputs import Input, Limits

CHUNK_BYTES = 1 << 20
STDIN = 0
Y4M_HEADER_BYTES = 4096
Y4M_FRAME = b"FRAME\n"


@dataclass(frozen=True)
class Stream:
    name: str
    chunks: Callable[[], Generator[bytes, None, None]]
    """May raise `OSError`, with a cause that can be shown."""
    pipe: Hashable | None = None
    """Equal for two names of one pipe."""
    untrusted: bool = False
    when_saved: Callable[[Input], Input] = lambda file: file
    """Adds what reading it has shown."""


def file_or_pipe(path: str | os.PathLike[str]) -> Input | Stream:
    """The text `-` is standard input."""
    if path == "-":
        if sys.__stdin__ is None or os.isatty(STDIN):
            raise InputError("- is standard input, and nothing is piped into it")
        status = os.fstat(STDIN)
        return Stream("stdin", functools.partial(_chunks, STDIN), (status.st_dev, status.st_ino))
    file = Input.at(path)
    with suppress(OSError, ValueError):  # said when it is opened
        if stat.S_ISFIFO((status := file.path.stat()).st_mode):
            return Stream(file.name, functools.partial(_chunks, file.path), (status.st_dev, status.st_ino))
    return file


@contextmanager
def as_files(videos: Sequence[Input | Stream], options: Mapping[str, Any]) -> Iterator[list[Input]]:
    """The SRC and then the PVS, with each stream read to its end. One that breaks off gets its `failure`.

    `options` are the comparison's.
    """
    streams = {index: video for index, video in enumerate(videos) if isinstance(video, Stream)}
    pipes = [stream.pipe for stream in streams.values()]
    if twice := [stream for stream in streams.values() if stream.pipe and pipes.count(stream.pipe) > 1]:
        raise InputError(f"{twice[0].name}: is a pipe, and cannot be read for two videos")
    if streams and isinstance(src := videos[0], Input):
        find_opener(src, Limits())  # a mistyped name should not cost the whole of a pipe
    raw = options.get("size") or options.get("pix_fmt")
    # One program may write to several pipes in turn, so none may be closed early, or wait for another to end.
    max_frames = options.get("max_frames") if len(streams) == 1 else None
    with ExitStack() as held:
        files = {
            index: Input(held.enter_context(_temporary_file()), s.name, s.untrusted) for index, s in streams.items()
        }
        saves: dict[int, Callable[[], Input]]
        saves = {index: functools.partial(_saved, streams[index], files[index], max_frames) for index in streams}
        saves |= {index: _started(saves[index]) for index in list(saves)[1:]}
        for index, save in saves.items():
            files[index] = _raw_if_unknown(save()) if raw else save()
            if index == 0:
                files[index].check_received()
        yield [video if isinstance(video, Input) else files[index] for index, video in enumerate(videos)]


def _chunks(source: Path | int) -> Generator[bytes, None, None]:
    with io.FileIO(source, closefd=source != STDIN) as pipe:
        while chunk := os.read(pipe.fileno(), CHUNK_BYTES):
            yield chunk


@contextmanager
def _temporary_file() -> Iterator[Path]:
    """With no name where Linux can open such a file again, so that even a killed process leaves nothing."""
    if sys.platform == "linux":
        with tempfile.TemporaryFile(prefix="framegauge-") as nameless:
            yield Path(f"/proc/self/fd/{nameless.fileno()}")
    else:
        with tempfile.NamedTemporaryFile(prefix="framegauge-") as named:
            yield Path(named.name)


def _started(work: Callable[[], Input]) -> Callable[[], Input]:
    """On a thread that does not hold up the exit, as one that waits on a pipe would."""
    future: Future[Input] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="receive", daemon=True).start()
    return future.result


def _saved(stream: Stream, file: Input, max_frames: int | None) -> Input:
    try:
        with file.path.open("wb") as target, closing(stream.chunks()) as chunks:
            target.writelines(chunks if max_frames is None else _first_frames(chunks, max_frames))
    except OSError as error:
        where = (
            "; TMPDIR names the folder that it is copied to"
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else ""
        )
        return dataclasses.replace(file, failure=f"cannot be read ({error.strerror or error}){where}")
    return stream.when_saved(file)


def _first_frames(chunks: Iterator[bytes], frames: int) -> Iterator[bytes]:
    """Of a Y4M, which may be endless. Any other format passes whole."""
    head = b""
    while len(head) < Y4M_HEADER_BYTES and (chunk := next(chunks, b"")):
        head += chunk
    left = _y4m_bytes(head, frames)
    for chunk in itertools.chain([head], chunks):
        yield chunk[:left]
        if left is not None and (left := left - len(chunk)) <= 0:
            return


def _y4m_bytes(head: bytes, frames: int) -> int | None:
    header, newline, rest = head.partition(b"\n")
    if header.startswith(b"YUV4MPEG2 ") and rest.startswith(Y4M_FRAME):
        with suppress(av.FFmpegError), av.open(io.BytesIO(header + newline), "r", "yuv4mpegpipe") as container:
            video = container.streams.video[0].codec_context
            each = len(Y4M_FRAME) + frame_bytes(video.width, video.height, str(video.pix_fmt))
            return len(header + newline) + frames * each
    return None


def _raw_if_unknown(file: Input) -> Input:
    """A stream seldom has an extension to say that it is raw, so it gets one unless it has a format's signature."""
    if file.failure or extension_of(file.name) in VIDEO_EXTENSIONS:
        return file
    signed = Opener(file, Limits(), options={"format_whitelist": f"{SIGNED_DEMUXERS},mpegts,flv,h264,hevc,vvc,obu"})
    with suppress(InputError), signed.open():
        return file
    return dataclasses.replace(file, name=f"{file.name}.yuv")

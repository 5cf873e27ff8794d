"""Writes what an encoder is fed through one of FFmpeg's own encoders, by PyAV."""

import dataclasses
import itertools
import os
import re
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from fractions import Fraction
from pathlib import Path

import av
import av.logging
import numpy as np
from av.container import OutputContainer
from av.video.codeccontext import VideoCodecContext
from av.video.stream import VideoStream

from framegauge.codecs.encoder_input import EncoderInput
from framegauge.codecs.encoders import Encoder
from framegauge.codecs.options import planar_formats
from framegauge.codecs.scheduling import keeping_priority
from framegauge.errors import InputError
from framegauge.video.conversion.convert import convert
from framegauge.video.files.decode import DecodeLog, decode
from framegauge.video.files.packets import is_regular
from framegauge.video.frames import Frame
from framegauge.video.pixels import plane_arrays
from framegauge.video.tracks.seeking import Seeker

UNCOMPRESSED = Encoder("rawvideo")

_QP_TO_LAMBDA = 118  # FF_QP2LAMBDA
_FINE_TICK = Fraction(1, 60_000)  # MPEG-4 has 16 bits for its clock
# These two would size their thread pools by the machine's cores, and x265 would write to stderr.
_OWN_SETTINGS = {"libx265": ("x265-params", "log-level=none:pools=8"), "libsvtav1": ("svtav1-params", "lp=4")}
# With AVX-512, about one x264 encode in a hundred differs from the rest. AVX2 always gives the usual one.
if {"AVX512F", "X86_V4"} & set(np.show_config(mode="dicts")["SIMD Extensions"].get("found", ())):
    _OWN_SETTINGS["libx264"] = ("x264-params", "asm=avx2")
_IGNORED = re.compile("Error parsing option|Unknown option|Invalid value|bad (option|value)", re.IGNORECASE)


def write(
    path: Path,
    muxer: str,
    fed: EncoderInput,
    encoder: Encoder,
    options: Mapping[str, str],
    progress: Callable[[float], None],
) -> float:
    """Gives the encoder's CPU time. One at a time in a process, which is timed as a whole."""
    tick = 1 / fed.fps if encoder is UNCOMPRESSED else _tick(fed)
    started, feeding, index = time.process_time(), 0.0, 0

    def report() -> None:
        progress(min(index / fed.frames, 1))

    video = dataclasses.replace(fed.video, opener=dataclasses.replace(fed.video.opener, tick=report))
    try:
        # Y4M at more than 8 bits is FFmpeg's own extension, though all encoders read it.
        with av.open(f"file:{path}", "w", muxer, container_options={"strict": "unofficial"}) as container:
            stream = _open_stream(container, encoder, options, fed, tick)
            with closing(_frames(dataclasses.replace(fed, video=video), tick)) as frames:
                for index in itertools.count():  # noqa: B007 - `report` reads it
                    before = time.thread_time()
                    frame = next(frames, None)
                    report()
                    feeding += time.thread_time() - before
                    container.mux(stream.encode(frame))
                    if frame is None:
                        break
    except av.FFmpegError as error:
        if isinstance(error, OSError | MemoryError):  # the machine's trouble, not the input's
            raise
        raise InputError(f"{encoder.name} failed on {video.opener.input.name}: {error.strerror}") from None
    return time.process_time() - started - feeding


def write_joined(path: Path, fed: EncoderInput, ranges: Sequence[range], encoder: Encoder) -> None:
    """These frames of the video, one range after another at a steady rate, in Matroska."""
    numbers = itertools.count()
    with av.open(f"file:{path}", "w", "matroska") as container:
        stream = _open_stream(container, encoder, {}, fed, 1 / fed.fps)
        for frame_range in ranges:
            with closing(_frames(dataclasses.replace(fed, frame_range=frame_range), 1 / fed.fps)) as frames:
                for frame in frames:
                    frame.pts = next(numbers)
                    container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def try_options(encoder: Encoder, options: Mapping[str, str]) -> None:
    """Raises `InputError` where the encoder refuses one, or would ignore it."""
    context = av.CodecContext.create(encoder.name, "w")
    assert isinstance(context, VideoCodecContext)
    context.width, context.height, context.framerate = 256, 256, Fraction(25)
    context.pix_fmt = options.get("pix_fmt") or planar_formats(encoder)[0]
    context.color_range = 2 if encoder.full_range else 1
    _open(context, encoder, options)


def _open_stream(
    container: OutputContainer, encoder: Encoder, options: Mapping[str, str], fed: EncoderInput, tick: Fraction
) -> VideoStream:
    stream = container.add_stream(encoder.name, fed.fps)
    assert isinstance(stream, VideoStream)
    context, layout = stream.codec_context, fed.recipe.layout
    context.width, context.height, context.pix_fmt = layout.width, layout.height, fed.pix_fmt
    context.time_base, context.sample_aspect_ratio = tick, fed.pixel_aspect
    for name, value in fed.tags.items():
        setattr(context, name, value)
    _open(context, encoder, options)
    return stream


def _open(context: VideoCodecContext, encoder: Encoder, options: Mapping[str, str]) -> None:
    os.environ.setdefault("SVT_LOG", "0")  # it writes to stderr by itself
    # PyAV asks for slice threads, which would cost x264 bits that it does not spend under FFmpeg.
    context.thread_type, context.thread_count = "AUTO", encoder.threads
    context.options = _ffmpeg_options(encoder, options)
    with _captured_warnings() as logs, keeping_priority():
        try:
            context.open()
        except av.FFmpegError as error:
            if isinstance(error, MemoryError):
                raise
            cause = " ".join(" ".join(message for _, _, message in logs[:2]).split()) or error.strerror
            shape = f"{context.width}x{context.height} {context.pix_fmt}"
            raise InputError(f"{encoder.name} refuses these options for {shape}: {cause}") from None
    if ignored := [*context.options, *(message.strip() for _, _, message in logs if _IGNORED.search(message))]:
        raise InputError(f"{encoder.name} would ignore an option: {ignored[0]}")


def _ffmpeg_options(encoder: Encoder, given: Mapping[str, str]) -> dict[str, str]:
    options = {key: value for key, value in given.items() if key not in ("pix_fmt", "q")}
    if "q" in given:
        # `-q:v` works through a field of each frame that PyAV does not offer. Equal bounds fix it as well.
        bound = str(int(given["q"]) * _QP_TO_LAMBDA)
        options |= {"qmin": given["q"], "qmax": given["q"], "lmin": bound, "lmax": bound, "b": "200k"}
    if encoder.name in _OWN_SETTINGS:
        key, ours = _OWN_SETTINGS[encoder.name]
        options[key] = ":".join(filter(None, [ours, given.get(key)]))
    if encoder.name in ("mpeg1video", "mpeg2video"):
        options["strict"] = "experimental"  # lets them name the nearest standard rate; the container has the true one
    return options


@contextmanager
def _captured_warnings() -> Iterator[list[tuple[int, str, str]]]:
    level = av.logging.get_level()
    av.logging.set_level(av.logging.WARNING)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logs:
            yield logs
    finally:
        av.logging.set_level(level)


def _tick(fed: EncoderInput) -> Fraction:
    regular = (times := fed.times) is None or is_regular(times, float(fed.fps))
    return 1 / fed.fps if regular and fed.fps.numerator < 2**16 else _FINE_TICK


def _pictures(fed: EncoderInput) -> Generator[Frame, None, None]:
    video = fed.video
    if fed.frame_range:
        with closing(Seeker(video, video.timing.frames, 1).pictures(fed.recipe, np.array(fed.frame_range))) as sought:
            yield from (picture for _, picture in sought)
    else:
        with closing(decode(video.opener, DecodeLog(), 1, video.max_frames)) as decoded:
            yield from convert(decoded, fed.recipe)


def _frames(fed: EncoderInput, tick: Fraction) -> Generator[av.VideoFrame, None, None]:
    """New frames, so that the source's own picture types cannot steer the encoder."""
    fps, layout = fed.fps, fed.recipe.layout
    times = [] if tick == 1 / fps or fed.times is None else list(fed.times)
    seconds, last = float(-1 / fps), -1
    with closing(_pictures(fed)) as pictures:
        for index, planes in enumerate(pictures):
            frame = av.VideoFrame(layout.width, layout.height, fed.pix_fmt)
            for plane, pixels in zip(plane_arrays(frame, layout.depth), planes, strict=False):  # grey has one
                plane[:] = pixels
            for name, value in fed.tags.items():
                setattr(frame, name, value)
            seconds = times[index] if index < len(times) else seconds + float(1 / fps)
            last = max(round(seconds / tick), last + 1)
            frame.pts, frame.time_base = last, tick
            yield frame

"""Encodes one point of a sweep, with one of PyAV's encoders or a declared program."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from framegauge.codecs import libav
from framegauge.codecs.bitrate import Coding, measure_coding
from framegauge.codecs.builds import encoder_version
from framegauge.codecs.encoder_input import EncoderInput, plan_input
from framegauge.codecs.encoders import Encoder, find_encoder
from framegauge.codecs.points import Point
from framegauge.codecs.programs.run import run_decoder, run_encoder
from framegauge.codecs.programs.workspace import workspace
from framegauge.comparable.planner import frame_rate
from framegauge.engine.request import Request
from framegauge.engine.session import compare_inputs
from framegauge.errors import InputError
from framegauge.result import Notice, Result
from framegauge.video.files.container import Opener, find_opener, raw_opener
from framegauge.video.files.packets import duration
from framegauge.video.files.probe import probe, woven_if_fields
from framegauge.video.files.timecode import frames_between
from framegauge.video.inputs import Input


@dataclass(frozen=True)
class Encoded:
    path: Path
    cpu_seconds: float
    """Of the encoder, on all its threads, without the decoding and scaling of the source."""
    warnings: list[Notice]
    version: str
    command: list[list[str]] | None = None
    decoded: Path | None = None
    """What a `decode` command made of it."""
    source_seconds: float | None = None
    """For a program's encode, whose own clock may be anything, or missing."""
    range_frames: int | None = None
    """How many frames it was given, if not all of the source's."""

    def as_pvs(self, name: str, *, untrusted: bool = False) -> Input:
        return Input(self.decoded or self.path, name, untrusted, cut_to_range=True)

    def scored(
        self, src: Input, name: str, request: Request, progress: Callable[[float], None]
    ) -> tuple[Result, Coding]:
        """Against its source, as the PVS `name`."""
        [result] = compare_inputs(src, [self.as_pvs(name, untrusted=src.untrusted)], request, progress)
        if isinstance(result, InputError):
            raise result
        return result, self.coding(result, request, lambda: progress(1))

    def coding(self, result: Result, request: Request, tick: Callable[[], None] = lambda: None) -> Coding:
        """`result` is its comparison. Raises `InputError` where that paired frames that need not match."""
        given, returned = self.range_frames or result.src.frames, result.pvs.frames
        if self.command and request.max_frames:  # which would hide frames that were added
            returned = probe(_opener(self.as_pvs(result.pvs.name), request, tick), None).timing.frames
        if self.command and returned != given and request.align == "none":
            cause = f"the encoder was given {given} frames and returned {returned}"
            raise InputError(f"{cause}; if it is meant to drop or repeat frames, use --align auto")
        if self.decoded is None:
            own = measure_coding(Input.at(self.path), result, request.limits, request.max_frames, tick)
        else:
            own = Coding(self.path.stat().st_size)
        seconds = self.source_seconds or own.seconds
        return Coding(own.bytes, seconds, self.cpu_seconds, self.warnings, self.version, self.command)


def encode(
    src: Input,
    point: Point,
    stem: Path,
    request: Request,
    progress: Callable[[float], None],
    declared: Sequence[Encoder] = (),
) -> Encoded:
    """Write `stem` plus the suffix that suits the encoder. One at a time in a process, which is timed as a whole."""
    encoder = find_encoder(point.encoder, declared, listed_only=False)
    fed = planned_input(src, encoder, point, request, lambda: progress(0))
    still = encoder.still_suffix if fed.frames == 1 else None
    if not (suffix := still or encoder.video_suffix):
        raise src.error(f"has {fed.frames} frames, and {encoder.name} is for still images")
    path, version = stem.with_name(stem.name + suffix), encoder_version(encoder, point.options)
    if (command := encoder.command) is None:
        muxer = "rawvideo" if still else suffix[1:].replace("mkv", "matroska")
        return Encoded(path, libav.write(path, muxer, fed, encoder, point.options, progress), fed.warnings, version)
    cpu_seconds, decoded = run_encoder(command, fed, point.options, path, progress), None
    if command.decode:
        decoded = path.with_name(f"{path.name}.y4m")
        run_decoder(command, fed, point.options, path, decoded, lambda: progress(1))
    else:
        _check_readable(Input(path, path.name, src.untrusted), request)
    seconds = duration(fed.frames, float(fed.fps), fed.times) if fed.frames > 1 else None
    recorded, given = command.as_recorded(point.options), fed.frames if fed.frame_range else None
    return Encoded(path, cpu_seconds, fed.warnings, version, recorded, decoded, seconds, given)


@contextmanager
def viewable(
    encode: Input,
    src: Input,
    point: Point | None,
    request: Request,
    declared: Sequence[Encoder],
    tick: Callable[[], None] = lambda: None,
) -> Iterator[Input]:
    """A kept encode as it was scored, which for an encoder with a `decode` command means running that again."""
    encode = dataclasses.replace(encode, cut_to_range=point is not None)
    encoder = next((one for one in declared if point and one.name == point.encoder), None)
    if not (point and encoder and encoder.command and encoder.command.decode):
        yield encode
        return
    with workspace() as space:
        fed, decoded = planned_input(src, encoder, point, request, tick), space.folder / "decoded.y4m"
        run_decoder(encoder.command, fed, point.options, encode.path, decoded, tick)
        yield dataclasses.replace(encode, path=decoded)


def check_source(src: Input, request: Request) -> None:
    """So that a mistyped name stops a sweep before it starts."""
    with _opener(src, request).open():
        pass


def try_unlisted_options(points: Iterable[Point]) -> None:
    """Options that only one of PyAV's encoders can judge are put to it before a long sweep starts."""
    tried = []
    for point in points:
        encoder = find_encoder(point.encoder, listed_only=False)
        unlisted = {key: value for key, value in point.options.items() if key not in (*encoder.options, "pix_fmt")}
        if unlisted and (encoder, unlisted) not in tried:
            tried.append((encoder, unlisted))
            libav.try_options(encoder, point.options)


def check_encoders(points: Sequence[Point], declared: Sequence[Encoder]) -> None:
    """So that a missing program or a refused option stops a sweep before it starts."""
    programs = {encoder.name: encoder for encoder in declared}
    for name in programs.keys() & {point.encoder for point in points}:
        encoder_version(programs[name], {})
    try_unlisted_options(point for point in points if point.encoder not in programs)


def _check_readable(bitstream: Input, request: Request) -> None:
    try:
        check_source(bitstream, request)
    except InputError as error:
        raise InputError(f"{error}; a bitstream that FFmpeg cannot read needs a decode command") from None


def planned_input(
    src: Input, encoder: Encoder, point: Point, request: Request, tick: Callable[[], None]
) -> EncoderInput:
    opener = dataclasses.replace(_opener(src, request, tick), stream=request.options["src_stream"])
    video = woven_if_fields(probe(opener, request.max_frames), None)
    fps = frame_rate(video, request.raw)
    frames = frames_between(video, video.timing.times_at(fps), fps, request.start, request.duration)
    frame_range = frames if len(frames) < video.timing.frames else None
    return plan_input(video, encoder, point, Fraction(fps).limit_denominator(1001), frame_range)


def _opener(src: Input, request: Request, tick: Callable[[], None] = lambda: None) -> Opener:
    opener = find_opener(src, request.limits) or raw_opener(src, request.limits, request.raw)
    return dataclasses.replace(opener, tick=tick)

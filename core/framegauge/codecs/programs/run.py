"""Runs an encoder that is a program, and its decoder."""

import dataclasses
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

from framegauge.codecs import libav
from framegauge.codecs.encoder_input import EncoderInput
from framegauge.codecs.programs.command import Command, Line, placeholders
from framegauge.codecs.programs.workspace import Workspace, workspace
from framegauge.errors import InputError
from framegauge.result import Area
from framegauge.samples import Samples
from framegauge.video.conversion.convert import RANGE_NAMES, Recipe
from framegauge.video.files.container import Opener, raw_opener
from framegauge.video.files.probe import Video, probe
from framegauge.video.frames import Layout
from framegauge.video.inputs import Input, RawFormat
from framegauge.video.orientation import Orientation
from framegauge.video.pixels import without_range

Progress = Callable[[float], None]

FEEDING_SHARE = 0.1
_INPUTS = {"input": ("source.y4m", "yuv4mpegpipe"), "raw_input": ("source.yuv", "rawvideo")}


def run_encoder(command: Command, fed: EncoderInput, options: Mapping[str, str], to: Path, progress: Progress) -> float:
    """Gives the CPU time of all its passes. Its files have plain names of ours, whatever the user's are."""
    with workspace(to.parent) as space:
        files = {"output": space.folder / f"encode.{command.extension}"}
        for key in _INPUTS.keys() & placeholders(*command.encode):
            name, muxer = _INPUTS[key]
            files[key] = space.folder / name
            libav.write(files[key], muxer, fed, libav.UNCOMPRESSED, {}, lambda share: progress(FEEDING_SHARE * share))
        values = {**options, **_facts(fed), **{key: str(path) for key, path in files.items()}}
        seconds = _run(space, command, command.encode, values, files["output"], lambda: progress(FEEDING_SHARE))
        shutil.move(files["output"], to)
    return seconds


def run_decoder(
    command: Command, fed: EncoderInput, options: Mapping[str, str], bitstream: Path, to: Path, tick: Callable[[], None]
) -> None:
    """Writes `to` as Y4M."""
    with workspace(to.parent) as space:
        is_raw = "raw_output" in placeholders(command.decode)
        given = shutil.copyfile(bitstream, space.folder / f"encode.{command.extension}")
        decoded = space.folder / ("decoded.yuv" if is_raw else "decoded.y4m")
        values = {**options, **_facts(fed), "input": str(given), "output": str(decoded), "raw_output": str(decoded)}
        _run(space, command, (command.decode,), values, decoded, tick)
        if is_raw:
            opener = _raw_opener(decoded, fed, command.decoded_pix_fmt or fed.pix_fmt)
        else:
            with decoded.open("rb") as file:
                if file.read(9) != b"YUV4MPEG2":
                    raise InputError("its decode command wrote no Y4M to {output}; for raw YUV, use {raw_output}")
            opener = Opener(Input.at(decoded), fed.video.opener.limits)
        libav.write(
            to, "yuv4mpegpipe", _with_input_tags(probe(opener, None), fed), libav.UNCOMPRESSED, {}, lambda _: tick()
        )


def _run(
    space: Workspace,
    command: Command,
    lines: tuple[Line, ...],
    values: Mapping[str, str],
    output: Path,
    tick: Callable[[], None],
) -> float:
    seconds = 0.0
    for count, line in enumerate(lines, 1):
        ended = space.run(command.arguments(line, values), command.limits, tick)
        seconds += ended.cpu_seconds
        lacks_output = count == len(lines) and not (output.is_file() and output.stat().st_size)
        if fault := ended.fault or (lacks_output and "wrote nothing to its output file"):
            said = ended.output_tail().replace(f"{space.folder}/", "")
            raise InputError(f"{Path(line[0]).name} {fault}{said}")
    return seconds


def _facts(fed: EncoderInput) -> dict[str, str]:
    layout, fps = fed.recipe.layout, fed.fps
    facts = {
        "width": layout.width,
        "height": layout.height,
        "fps": f"{float(fps):.8g}",
        "fps_num": fps.numerator,
        "fps_den": fps.denominator,
        "frames": fed.frames,
        "depth": layout.depth,
        "chroma": fed.pix_fmt[3:6],
        "pix_fmt": fed.pix_fmt,
    }
    return {name: str(value) for name, value in facts.items()}


def _raw_opener(path: Path, fed: EncoderInput, pix_fmt: str) -> Opener:
    layout, frames = fed.recipe.layout, fed.frames
    with suppress(InputError):
        opener = raw_opener(Input.at(path), fed.video.opener.limits, RawFormat((layout.width, layout.height), pix_fmt))
        if opener.frames == frames:
            return opener
    expected = f"{frames} frames of {layout.width}x{layout.height} {pix_fmt}"
    cause = f"its decode command wrote {path.stat().st_size} bytes, which are not {expected}"
    raise InputError(f"{cause}; if it writes another format, declare decoded_pix_fmt")


def _with_input_tags(decoded: Video, fed: EncoderInput) -> EncoderInput:
    """A decoder's frames, with the rate, range and pixel shape that went in, which a bitstream may not carry."""
    pixels, (width, height) = decoded.pixels, decoded.size
    full_range = fed.recipe.layout.full_range
    layout = Layout(width, height, pixels.depth, pixels.chroma_step, full_range, fed.recipe.layout.matrix)
    whole, as_fed = Area(0, 0, width, height), Samples(range=RANGE_NAMES[full_range])
    recipe = Recipe(layout=layout, orientation=Orientation(), size=decoded.size, crop=whole, samples=as_fed)
    fps = fed.fps if decoded.timing.frames == fed.frames else Fraction(decoded.timing.fps or fed.fps)
    return dataclasses.replace(
        fed,
        video=decoded,
        recipe=recipe,
        fps=fps.limit_denominator(1001),
        pix_fmt=without_range(pixels.name),
        frame_range=None,
    )

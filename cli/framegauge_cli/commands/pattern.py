from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from framegauge.errors import InputError
from framegauge_cli.output import check_writable, progress_bar

T = TypeVar("T")


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="diagonal, radial, rings, colour-rings, honeycomb or circles.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A still (.png, .bmp, .tif) or a video (.mkv, .y4m, .mp4)."
        ),
    ],
    size: Annotated[str, typer.Option(metavar="WxH", help="Frame size.")] = "512x512",
    iso_luminance: Annotated[bool, typer.Option("--iso-luminance", help="Give every colour the same luma.")] = False,
    hues: Annotated[
        str | None,
        typer.Option(metavar="M,R,Y,G,C,B", help="Hues in degrees for magenta, red, yellow, green, cyan and blue."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Chooses the places and colours of `circles`.")] = 0,
    frames: Annotated[int, typer.Option(metavar="N", help="With more than one, the pattern moves.")] = 1,
    motion: Annotated[str, typer.Option(metavar="DX,DY", help="Pixels a frame, right and down.")] = "2,1",
    fps: Annotated[str, typer.Option(metavar="RATE", help="Frame rate of a video.")] = "25",
    pix_fmt: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="Pixel format, as in yuv444p10le.  [default: by file type]")
    ] = None,
) -> None:
    """Draw a test pattern that provokes one coding artefact."""
    from framegauge.patterns.files import write_pattern
    from framegauge.patterns.pattern import Pattern
    from framegauge.video.inputs import RawFormat

    check_writable(output)
    video = RawFormat.parse(size, pix_fmt, fps)
    assert video.size is not None and video.fps is not None
    dx, dy = _numbers("--motion", motion, int, like="2,1")
    pattern = Pattern(
        name.lower().replace("_", "-").replace("color", "colour"),
        video.size,
        iso_luminance=iso_luminance,
        hues=None if hues is None else _numbers("--hues", hues, float, like="50,120,140,220,260,320"),
        seed=seed,
        motion=(dx, dy),
    )
    with progress_bar("Drawing") as progress:
        write_pattern(pattern, output, frames=frames, fps=video.fps, pix_fmt=video.pix_fmt, progress=progress)


def _numbers(flag: str, text: str, parse: Callable[[str], T], *, like: str) -> tuple[T, ...]:
    count = like.count(",") + 1
    try:
        numbers = tuple(map(parse, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        raise InputError(f"{flag} takes {count} numbers, as in {like}, not {text!r}")
    return numbers

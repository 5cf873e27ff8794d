"""The flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Metrics = Annotated[
    list[str] | None,
    typer.Option(
        "--metrics",
        "-m",
        metavar="NAME[:key=value...],...",
        envvar="FRAMEGAUGE_METRICS",
        help="What to measure; `framegauge metrics` lists them.",
    ),
]
Align = Annotated[
    str,
    typer.Option(metavar="auto|constant|none|native", envvar="FRAMEGAUGE_ALIGN", help="How to line frames up."),
]
Backend = Annotated[
    str,
    typer.Option(metavar="auto|cupy|numba|numpy", envvar="FRAMEGAUGE_BACKEND", help="What runs the kernels."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to stdout.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Also write one self-contained page with the charts.")
]
Size = Annotated[str | None, typer.Option(metavar="WxH", help="Frame size of raw video.")]
PixFmt = Annotated[str | None, typer.Option(metavar="FORMAT", help="Pixel format of raw video, as in yuv420p10le.")]
Fps = Annotated[str | None, typer.Option(metavar="RATE", help="Frame rate of raw video and numbered images.")]
MaxFrames = Annotated[int | None, typer.Option(metavar="N", help="Read only the first N frames of each video.")]
Threads = Annotated[
    int | None,
    typer.Option(metavar="N", envvar="FRAMEGAUGE_THREADS", help="Threads to use.  [default: all cores]"),
]
Model = Annotated[
    list[Path] | None, typer.Option("--model", metavar="FILE", help="Apply a model that `framegauge fit` wrote.")
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="D", help="The service's folder.  [default: ~/.local/share/framegauge]")
]
Server = Annotated[str | None, typer.Option(metavar="URL", envvar="FRAMEGAUGE_SERVER", help="The service's address.")]

"""`--sample`: a search makes its tries on short samples of a long title, joined into one video."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path

from framegauge.batch.plan import try_point
from framegauge.batch.rows import measurement_of
from framegauge.batch.search import Search
from framegauge.batch.summary import Measurement
from framegauge.codecs import libav
from framegauge.codecs.encode import encode, planned_input
from framegauge.codecs.encoders import Encoder
from framegauge.codecs.points import Point
from framegauge.codecs.programs.workspace import workspace
from framegauge.engine.request import Request
from framegauge.options import Options
from framegauge.video.inputs import Input

LONGEST_SECONDS, SHORTEST_SECONDS = 3.0, 1.0
USUAL_SHARE, MOST_SHARE = 1 / 8, 1 / 2
"""Of the title, in all the samples."""
LOSSLESS = Encoder("ffv1")


def sample_ranges(frames: range, fps: float, count: int) -> list[range]:
    """The middle of each of `count` equal parts. None at all where they would be most of the title."""
    part = len(frames) / count
    length = max(round(min(max(USUAL_SHARE * part, SHORTEST_SECONDS * fps), LONGEST_SECONDS * fps)), 2)
    if length > MOST_SHARE * part:
        return []
    return [frames[round((place + 0.5) * part - length / 2) :][:length] for place in range(count)]


def tries_on_samples(
    src: Input,
    point: Point,
    search: Search,
    request: Request,
    progress: Callable[[float], None],
    declared: Sequence[Encoder],
) -> list[tuple[str, Measurement]]:
    """What guides `Search.next_value` for the whole title. Empty where it is to be searched without samples."""
    if search.samples is None:
        return []
    fed = planned_input(src, LOSSLESS, Point(LOSSLESS.name, {}), request, lambda: progress(0))
    if not (ranges := sample_ranges(fed.frame_range or range(fed.frames), float(fed.fps), search.samples)):
        return []
    whole: Options = {"start": None, "duration": None, "max_frames": None, "src_stream": None}
    request = dataclasses.replace(request, options=request.options | whole, start=None, duration=None)
    tries: list[tuple[str, Measurement]] = []

    def report(share: float) -> None:
        progress((len(tries) + share / 2) / search.most_tries)

    with workspace() as space:
        samples = Input(space.folder / "samples.mkv", f"samples of {src.name}.mkv", src.untrusted)
        libav.write_joined(samples.path, fed, ranges, LOSSLESS)
        while (value := search.next_value(tries)) is not None:
            tries.append((value, _measured(samples, try_point(point, search, value), request, report, declared)))
    return tries


def _measured(
    samples: Input, point: Point, request: Request, progress: Callable[[float], None], declared: Sequence[Encoder]
) -> Measurement:
    with workspace() as space:
        encoded = encode(samples, point, Path(space.folder, "encode"), request, progress, declared)
        return measurement_of(*encoded.scored(samples, encoded.path.name, request, lambda share: progress(1 + share)))

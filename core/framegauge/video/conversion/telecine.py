"""Film that was brought to video's rate by 3:2 pulldown: how to tell it, and how to get its frames back."""

import itertools
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from fractions import Fraction

import av
import numpy as np
from av.filter import Graph

from framegauge.video.filters import through_graph
from framegauge_gpu import Array

FILM_RATE = Fraction(4, 5)
"""Film frames for each stored frame."""
CYCLE = FILM_RATE.denominator

# A field's change is its mean squared difference from the same field of the frame before, in 8-bit levels.
CHANGE_FLOOR = 0.05
"""Added to each change, so that two fields that both stand still have a ratio of 1."""
MOVING = 4.0
"""Two levels, root mean square, which is more than coding noise."""
REPEATED = 0.5
"""A field that changes by less than this share of the other field's change is a repeat."""
ENOUGH_CYCLES = 8
"""Uneven motion may look like one cycle of pulldown, but not like so many."""
ENOUGH_MOVING_FRAMES = 30 * CYCLE
"""Bounds the decode of a video that has no pulldown."""
LEAST_SHARE = 1 / 3
"""Of the cycles with motion. Coding noise hides the repeats of some."""

_ORDERS: dict[tuple[str | None, ...], str] = {("top", "bottom"): "tff", ("bottom", "top"): "bff"}
"""By the fields that two frames repeat. In uneven motion the frame between them may seem to repeat either."""


def pulldown_order(lumas: Iterable[Array]) -> str | None:
    """`tff` or `bff` for telecined frames, and otherwise None. Reads only as many frames as it takes to tell.

    Pulldown repeats the first field once in five frames, and the second field two frames later. The flags are not
    asked, since files often lack them.
    """
    cycles, moving, repeats = Counter[str](), 0, deque[str | None](maxlen=3)
    for before, luma in itertools.pairwise(luma[:, ::4].astype(np.float32) for luma in lumas):
        top, bottom = (float(np.square(luma[row::2] - before[row::2]).mean()) + CHANGE_FLOOR for row in (0, 1))
        moving += max(top, bottom) > MOVING
        repeats.append("top" if top < REPEATED * bottom else "bottom" if bottom < REPEATED * top else None)
        if order := _ORDERS.get(tuple(repeats)[::2]):
            cycles[order] += 1
        if cycles.total() >= ENOUGH_CYCLES or moving >= ENOUGH_MOVING_FRAMES:
            break
    return next((order for order, count in cycles.most_common(1) if count * CYCLE >= LEAST_SHARE * moving), None)


def film_frames(frames: Iterator[av.VideoFrame], order: str) -> Iterator[av.VideoFrame]:
    """FFmpeg's `fieldmatch` and `decimate`, which follow the cadence across edits. A last, short cycle stays whole."""
    if (first := next(frames, None)) is None:
        return
    width, height, name = first.width, first.height, first.format.name
    graph = Graph()
    graph.threads = 1
    source = graph.add("buffer", f"video_size={width}x{height}:pix_fmt={name}:time_base=1/30:frame_rate=30")
    # The filter judges at 8 bits. With `ppsrc` it weaves its second input, which keeps its depth.
    split, match = graph.add("split"), graph.add("fieldmatch", f"order={order}:ppsrc=1")
    source.link_to(split)
    for pad in (0, 1):
        split.link_to(match, pad, pad)
    graph.link_nodes(match, graph.add("decimate"), graph.add("buffersink")).configure()

    def fed() -> Iterator[av.VideoFrame]:
        for frame in itertools.chain([first], frames):
            yield (last := frame.reformat(width, height, name))
        yield last  # with `ppsrc` the filter keeps its last frame back

    yield from through_graph(graph, fed())

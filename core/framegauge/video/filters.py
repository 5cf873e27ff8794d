"""Runs frames through a graph of FFmpeg's filters."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import av
from av.filter import Graph

Filter = tuple[str, str]


def filtered(frames: Iterable[av.VideoFrame], filters: Sequence[Filter]) -> Iterator[av.VideoFrame]:
    """Frames of one size and format, through a chain of filters, which may be empty."""
    frames = iter(frames)
    if not filters or (first := next(frames, None)) is None:
        yield from frames
        return
    graph = Graph()
    graph.threads = 1  # each video already converts on a thread of its own
    source = graph.add_buffer(
        width=first.width,
        height=first.height,
        format=first.format,
        time_base=first.time_base or Fraction(1, 25),
    )
    graph.link_nodes(source, *(graph.add(*spec) for spec in filters), graph.add("buffersink")).configure()
    yield from through_graph(graph, itertools.chain([first], frames))


def through_graph(graph: Graph, frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    for frame in itertools.chain(frames, [None]):
        graph.vpush(frame)
        while True:
            try:
                yield graph.vpull()
            except (av.error.BlockingIOError, av.error.EOFError):
                break


def is_top_first(frame: av.VideoFrame) -> bool:
    """PyAV does not give that flag, but a filter sees it."""
    return bool(list(filtered([frame], [("select", "eq(interlace_type,TOPFIRST)")])))

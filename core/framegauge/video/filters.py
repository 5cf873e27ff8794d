"""Runs frames through a graph of FFmpeg's filters."""

import itertools
from collections.abc import Iterable, Iterator

import av
from av.filter import Graph


def through_graph(graph: Graph, frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    for frame in itertools.chain(frames, [None]):
        graph.vpush(frame)
        while True:
            try:
                yield graph.vpull()
            except (av.error.BlockingIOError, av.error.EOFError):
                break

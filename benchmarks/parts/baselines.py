"""What framegauge is timed against: `python -m benchmarks.parts.baselines decode|FILTER[=OPTIONS] SRC PVS`.

As FFmpeg's own command line does, each file decodes on a thread of its own, and the filter may use every core.
"""

import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress

import av


def decoded(path: str) -> Iterator[av.VideoFrame]:
    frames: queue.Queue[av.VideoFrame | None] = queue.Queue(4)

    def decode() -> None:
        with av.open(path) as container:
            container.streams.video[0].thread_type = "AUTO"
            for frame in container.decode(video=0):
                frames.put(frame)
        frames.put(None)

    threading.Thread(target=decode, daemon=True).start()
    return iter(frames.get, None)


def filter_graph(spec: str, like: av.VideoFrame) -> tuple[av.filter.Graph, list[av.filter.context.FilterContext]]:
    graph = av.filter.Graph()
    name, _, options = spec.partition("=")
    if name == "libvmaf":
        options = f"n_threads={len(os.sched_getaffinity(0))}:{options}"
    measure = graph.add(name, options)
    inputs = [
        graph.add_buffer(width=like.width, height=like.height, format=like.format, time_base=like.time_base)
        for _ in range(2)
    ]
    for pad, buffer in enumerate(inputs):
        buffer.link_to(measure, 0, pad)
    measure.link_to(graph.add("buffersink"))
    graph.configure()
    return graph, inputs


def main(spec: str, src: str, pvs: str) -> None:
    graph = None
    for pair in zip(decoded(pvs), decoded(src), strict=True):
        if spec == "decode":
            continue
        if graph is None:
            graph, inputs = filter_graph(spec, pair[0])
        for buffer, frame in zip(inputs, pair, strict=True):
            buffer.push(frame)
        with suppress(BlockingIOError):
            while True:
                graph.pull()


if __name__ == "__main__":
    main(*sys.argv[1:])

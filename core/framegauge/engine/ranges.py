"""Into how many ranges a comparison is cut on one machine, and where. No result depends on either."""

import itertools
import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from framegauge.engine.comparison import Comparison
from framegauge.engine.measuring import MEASURED_WHILE_ALIGNING
from framegauge.engine.plan import Plan
from framegauge.metrics._j247.windows import window_memory
from framegauge.video.pair import Pair
from framegauge.video.tracks.routes import best_route
from framegauge_gpu import Array

SHORTEST_FRAMES, SHORTEST_SECONDS = 240, 8
"""A range opens decoders of its own, and measures the last of its 8-second windows to the end."""
CORES_FOR_A_RANGE = 4
"""About as many as one thread of Python keeps busy."""
CORES_FOR_A_RANGE_ON_NVDEC = 2
MOST_RANGES = 8
MOST_ON_NVDEC = 4
"""A stream uses one NVDEC engine, and the largest devices have seven or eight."""
FRAMES_IN_A_DECODER = 32
"""On the host, for a video that software decodes: the decoder's own, and those kept for the search for drops."""
BATCHES_UNDER_WAY, BATCHES_STAGED = 14, 4
"""Of that video too: where the CPU measures them, and where they only wait for their upload."""
CONTEXT_FRAMES = 8
"""A range starts this far after a key frame, so that the frames which it looks back at come from the same one."""
CGROUP_MEMORY = Path("/sys/fs/cgroup/memory.max")


def ranges_at_once(comparison: Comparison, plan: Plan, pair: Pair, frames: range) -> int:
    request, backend, layout, tracks = comparison.request, comparison.backend, pair.layout, (pair.src, pair.pvs)
    by_length = int(len(frames) * plan.lacking / max(SHORTEST_FRAMES, SHORTEST_SECONDS * pair.pvs.fps))
    feeds_meters = plan.pairing is not None or request.align in MEASURED_WHILE_ALIGNING
    needs_whole = feeds_meters and not all(choice.metric.splits(request.align) for choice in request.choices)
    if by_length < 2 or (needs_whole and len(frames) == len(pair.pvs.times)) or any(it.whole for it in plan.observed):
        return 1
    by_keys = 1 + min(np.count_nonzero((keys > frames.start) & (keys < frames.stop)) for keys in _key_frames(pair))
    in_software = sum(best_route(track, backend).nvdec is None for track in tracks)
    if in_software:
        by_cores = min(request.threads // CORES_FOR_A_RANGE, MOST_RANGES)
    else:
        by_cores = min(request.threads // CORES_FOR_A_RANGE_ON_NVDEC, MOST_ON_NVDEC)
    on_host = 2 if any(choice.metric.reads_host_frames(choice.options) for choice in request.choices) else in_software
    batches = BATCHES_UNDER_WAY if backend.device is None else BATCHES_STAGED
    held = FRAMES_IN_A_DECODER + batches * backend.batch_size(layout.width, layout.height)
    held_bytes = on_host * held * layout.frame_bytes
    if backend.device is None:
        held_bytes += sum(it.metric.holds_windows for it in request.choices) * window_memory(layout, pair.src.fps)
    by_memory = _host_memory(request.limits.memory_bytes) // 2 // max(held_bytes, 1)
    by_machine = min(by_cores, by_memory, backend.ranges_that_fit() or MOST_RANGES) // comparison.among
    return max(min(by_length, int(by_keys), by_machine), 1)


def cut(pair: Pair, frames: range, count: int) -> list[range]:
    """`count` ranges of about one length, cut where the decoders have the least to skip."""
    keys, edges, slack = _key_frames(pair), [frames.start], len(frames) // count // 3
    for index in range(1, count):
        even = frames.start + len(frames) * index // count
        places = np.concatenate([[even], *(side + CONTEXT_FRAMES for side in keys)])
        places = places[np.abs(places - even) <= slack]
        first_decoded = (side[(side.searchsorted(places - CONTEXT_FRAMES, "right") - 1).clip(0)] for side in keys)
        edges.append(int(places[np.argmin(places - np.minimum(*first_decoded) + np.abs(places - even))]))
    return list(itertools.starmap(range, itertools.pairwise([*edges, frames.stop])))


def _key_frames(pair: Pair) -> tuple[Array, Array]:
    """The SRC's and the PVS's, both as the PVS frames that come at about their time."""
    return np.ceil(pair.src.key_frames * (pair.pvs.fps / pair.src.fps)).astype(np.int64), pair.pvs.key_frames


def _host_memory(limit: int | None) -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), limit]
    with suppress(OSError, ValueError):  # outside a container there is no such file, or it says "max"
        limits.append(int(CGROUP_MEMORY.read_text()))
    return min(filter(None, limits))

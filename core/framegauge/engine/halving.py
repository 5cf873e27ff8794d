"""Measures a batch in halves where the backend has no memory for all of it."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from framegauge.measure.batch import Batch

T = TypeVar("T")

# Seconds to wait before a single frame is tried again: other batches, or other programs, may be holding the memory.
PAUSES = (0.1, 0.5, 2.0)


def measure_in_parts(
    measure: Callable[[Batch], T], batch: Batch, history: int, pauses: Sequence[float] = PAUSES
) -> list[tuple[Batch, T]]:
    """`batch` and what `measure` gave for it, or the same for each of its parts, in order."""
    width, height = batch.pvs.layout.width, batch.pvs.layout.height
    try:
        return [(batch, measure(batch))]
    except Exception as error:
        if not batch.pvs.backend.out_of_memory(error):
            raise
    # Only here, past the handler, has the traceback let go of the failed attempt's arrays.
    for held in (*batch.earlier, batch):
        held.release()
    batch.pvs.backend.make_room(batch.size * width * height)
    if batch.size == 1:
        if not pauses:
            raise MemoryError(f"the GPU has too little free memory to measure one frame of {width}x{height}")
        time.sleep(pauses[0])
        return measure_in_parts(measure, batch.part(0, 1, history), history, pauses[1:])
    parts = []
    for start, stop in ((0, batch.size // 2), (batch.size // 2, batch.size)):
        for part, measured in measure_in_parts(measure, batch.part(start, stop, history), history, pauses):
            for held in (*part.earlier, part):
                held.release()
            parts.append((part, measured))
    return parts

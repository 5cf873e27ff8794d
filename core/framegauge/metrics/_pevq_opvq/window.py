"""Holds a window's frames until its histograms are known, then measures the four indicators of J.247 B.1.10."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from framegauge.measure.meter import Context
from framegauge.spool import Spool
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.j247.edginess import chroma_edginess_change, luma_edginess_change, motion_change
from framegauge_gpu.reference.j247.levels import apply_curve

INDICATORS = ("luma", "chroma", "omitted", "introduced")
# A thread takes this many batches in a row, since the first of them must fetch the frame before it again.
BATCHES_PER_JOB = 16


@dataclass(frozen=True)
class Shape:
    """How the planes that a window holds make a picture."""

    extent: tuple[int, int]
    chroma_step: tuple[int, int]
    border: int


class HeldWindow:
    def __init__(self, context: Context, shape: Shape, spool: Spool) -> None:
        self._context = context
        self._shape = shape
        self._spool = spool
        self._shapes: list[list[tuple[int, ...]]] = []

    def add(self, src: Sequence[Array], pvs: Sequence[Array]) -> None:
        """Keep the next batch: each side's Y, Cb and Cr stacks, on the backend."""
        self._spool.put(len(self._shapes), self._context.backend.pack(src, pvs))
        self._shapes.append([stack.shape for stack in src])

    def clear(self) -> None:
        self._spool.clear()
        self._shapes = []

    def release(self, curves: Array | None) -> dict[str, Array]:
        """Each indicator's value for each frame held, with the PVS put through `curves` (3, 256). Empties the window.

        The first frame has no motion to compare, so its `omitted` and `introduced` are NaN.
        """
        batches = range(len(self._shapes))
        length = min(BATCHES_PER_JOB, -(-len(batches) // self._context.threads))
        jobs = [batches[first : first + length] for first in batches[::length]]
        measured = list(self._context.map(functools.partial(self._measure, curves), jobs))
        self.clear()
        traces = {name: np.concatenate([part[name] for part in measured]) for name in INDICATORS}
        traces["omitted"][0] = traces["introduced"][0] = np.nan
        return traces

    def _measure(self, curves: Array | None, batches: range) -> dict[str, Array]:
        backend, shape = self._context.backend, self._shape
        tables = None if curves is None else backend.upload(list(curves))

        def corrected(stack: Array, plane: int) -> Array:
            return stack if tables is None else backend.run(apply_curve, stack, tables[plane])

        def held(batch: int) -> tuple[list[Array], list[Array]]:
            return backend.unpack(self._spool.get(batch), self._shapes[batch])

        src_before, pvs_before = (backend.place(side[0][-1:]) for side in held(max(batches.start - 1, 0)))
        pvs_before = corrected(pvs_before, 0)
        measured = []
        for batch in batches:
            sides = ([backend.place(stack) for stack in side] for side in held(batch))
            (src, src_cb, src_cr), (pvs, pvs_cb, pvs_cr) = sides
            pvs = corrected(pvs, 0)
            luma = backend.run(luma_edginess_change, src, pvs, shape.border)
            motion = backend.run(motion_change, src, pvs, src_before, pvs_before, shape.border)
            src_before, pvs_before = src[-1:], pvs[-1:]
            planes = src_cb, src_cr, corrected(pvs_cb, 1), corrected(pvs_cr, 2)
            chroma = backend.run(chroma_edginess_change, *planes, *shape.chroma_step, shape.extent, shape.border)
            measured.append((luma, chroma, *motion))
        joined = (array_module(parts[0]).concatenate(parts) for parts in zip(*measured, strict=True))
        return backend.download(dict(zip(INDICATORS, joined, strict=True)))


def pooled(traces: dict[str, Array]) -> dict[str, float]:
    """J.247 (B-70, B-81, B-85, B-88). The temporal indicators divide by N − 1, and are 0 for a still image."""
    omitted, introduced = traces["omitted"][1:], traces["introduced"][1:]
    transitions = max(len(omitted), 1)
    return {
        "luma": float(traces["luma"].mean()),
        "chroma": float(traces["chroma"].mean()),
        "omitted": float(omitted.sum() / transitions),
        "introduced": float(np.sqrt((introduced**2).sum() / transitions)),
    }

"""Gathers the aligner's evidence from a decode: every frame's thumbnail, and some frames' profiles."""

import bisect
from functools import cached_property

import numpy as np

from framegauge.align.thumbnails import BLOCK_FRAMES, Thumbnails
from framegauge.measure.batch import SIDES, Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.records import Record, RecordingReader
from framegauge.measure.runs import spread_over
from framegauge.measure.schedule import Schedule
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.pictures.profiles import column_means, row_means
from framegauge_gpu.reference.pictures.thumbnails import box_means

REACH_SECONDS = 11.0  # a PVS frame is looked for so far from where it is expected, to cover a start that is 10 s late
MAX_REACH = 2640  # frames: that reach at 240 fps, which bounds the work where a rate tag is absurd
EXPECTED_SLACK = 2  # frames by which rounded timestamps or an encoder's lag may put a pair off the expected one
PROFILE_STRIPS = 3  # a mean over the whole width or height would average too many edges away
SHIFT_SAMPLES = (4, 8)  # the fewest PVS frames that show a shift's scatter, and the most that are worth their cost
AXES = ("columns", "rows")


class Survey(RecordingReader):
    """`expected` is the SRC frame that each PVS frame is thought to show."""

    stays_on_backend = SIDES
    sides: tuple[str, ...] = SIDES

    def __init__(self, context: Context, expected: Array, dx: int = 0, dy: int = 0) -> None:
        src_frames, pvs_frames = len(context.src_times), len(context.pvs_times)
        self.expected = np.minimum(expected, src_frames - 1)
        super().__init__(context, _covering(self.expected, src_frames, dx, dy))
        self.layout = context.whole_layout.overlap(dx, dy)
        self.reach = min(MAX_REACH, int(REACH_SECONDS * max(context.src_fps, context.pvs_fps, 25)))
        self.src, self.pvs = (Thumbnails(self.layout, side, self.records, self.backend) for side in SIDES)
        self.samples = spread_over(pvs_frames, int(np.clip(pvs_frames // 16, *SHIFT_SAMPLES)))
        self._profiled = {"src": np.zeros(src_frames, bool), "pvs": np.zeros(pvs_frames, bool)}
        self._profiled["pvs"][self.samples] = True
        for sample in self.samples:
            self._profiled["src"][self.within_reach(sample)] = True
        self._gathered: list[tuple[slice, Measured]] = []

    def within_reach(self, pvs_frame: int) -> Array:
        centre = self.expected[pvs_frame]
        return np.arange(max(centre - self.reach, 0), min(centre + self.reach + 1, len(self.context.src_times)))

    def profiles(self, side: str, frame: int) -> list[Array]:
        """The column means and the row means of a PVS sample, or of a SRC frame within its reach."""
        row, records = getattr(self.schedule, side).searchsorted(frame), self._profile_records[side]
        record = records[bisect.bisect(records, row, key=lambda record: record.first) - 1]
        return [record.get(f"{side} {axis}")[row - record.first] for axis in AXES]

    def measure(self, batch: Batch) -> Measured:
        measured, depth, run = {}, self.layout.depth, self.backend.run
        strips = min(PROFILE_STRIPS, self.layout.width, self.layout.height)
        for side, profiled in self._profiled.items():
            luma = getattr(batch, side).y
            measured[side] = run(box_means, luma, depth, *self.src.box)
            if profiled[getattr(self.schedule, side)[batch.rows]].any():
                measured[f"{side} columns"] = run(column_means, luma, depth, strips)
                measured[f"{side} rows"] = run(row_means, luma, depth, strips)
        return measured

    def collect(self, batch: Batch, measured: Measured) -> None:
        for side in self.sides:
            if f"{side} columns" in measured:
                self.records.add(batch.first, {f"{side} {axis}": measured[f"{side} {axis}"] for axis in AXES})
        self._gathered.append((batch.rows, {side: measured[side] for side in self.sides}))
        if batch.rows.stop - self._gathered[0][0].start >= BLOCK_FRAMES:
            self.flush()

    def flush(self) -> None:
        gathered, self._gathered = self._gathered, []
        for side in self.sides if gathered else ():
            first, stop = gathered[0][0].start, gathered[-1][0].stop
            frames = getattr(self.schedule, side)
            # A frame that is on several rows counts on the first.
            fresh = np.diff(frames[first:stop], prepend=frames[first - 1] if first else -1) > 0
            if fresh.any():
                xp = array_module(gathered[0][1][side])
                thumbnails = xp.concatenate([measured[side] for _, measured in gathered])
                if not fresh.all():
                    thumbnails = thumbnails[self.backend.place(np.flatnonzero(fresh))]
                self.records.add(first, getattr(self, side).record_of(thumbnails))

    @cached_property
    def _profile_records(self) -> dict[str, list[Record]]:
        return {side: self.records.holding(f"{side} columns") for side in SIDES}


class SourceSurvey(Survey):
    """Only the SRC's thumbnails, in which to find its cuts where the aligner takes none."""

    sides = ("src",)

    def __init__(self, context: Context) -> None:
        super().__init__(context, np.arange(len(context.pvs_times)))
        self._profiled = {"src": np.zeros(len(context.src_times), bool)}


def _covering(expected: Array, src_frames: int, dx: int, dy: int) -> Schedule:
    """The expected pairs, and a row for each SRC frame that they leave out."""
    left_out = np.setdiff1d(np.arange(src_frames), expected)
    pvs = np.concatenate([np.arange(len(expected)), np.maximum(np.searchsorted(expected, left_out) - 1, 0)])
    src = np.concatenate([expected, left_out])
    order = np.lexsort((src, pvs))
    return Schedule(pvs[order], src[order], dx, dy)

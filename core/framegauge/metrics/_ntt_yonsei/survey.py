"""The global shift in space and time that both annexes start from: J.247 A.3 (step 1) and D.2.3."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from framegauge.align.exhaustive import Fit, Sums
from framegauge.align.signatures import unit_vectors
from framegauge.measure.batch import SIDES, Batch
from framegauge.measure.meter import Context, Measured, Reader
from framegauge.measure.metric import Options
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.native import WholeVideoReader, frames_on_screen
from framegauge.metrics._j247.repeats import frame_change, repeated
from framegauge.spool import Spool
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.pictures.shifted import shifted_moments, shifted_products

REACH = 4
"""In pixels of the size at which the model sees frames."""
GRID_POINTS = 4096
HELD_BYTES = 32 << 20
# A pan makes a shift look like a delay, so the delays near the grid's best are tried again with every shift.
NEAR_DELAYS = range(-2, 3)
PROBE_FRAMES = 8
PROBE_BOX = (640, 480)


class NativeSurvey(WholeVideoReader):
    """Reads both videos whole, for each SRC frame's and each step's change, and a grid of each SRC frame's pixels."""

    history = 1

    def __init__(self, context: Context, options: Options, dx: int = 0, dy: int = 0) -> None:
        super().__init__(context, frames_on_screen(context), dx, dy)
        self.view = View.of(context.whole_layout.overlap(dx, dy), options)
        self.reach = min(REACH, min(self.view.width, self.view.height) // 8)
        self.kept = Spool(HELD_BYTES)
        """For each row, under each name that `pixels_to_keep` gives."""
        context.run([self])

    def pixels_to_keep(self, batch: Batch) -> Measured:
        return {"grid": self.grid(self.view.plane(batch.src, 0))}

    def measure(self, batch: Batch) -> Measured:
        changes = {f"{side} change": frame_change(self.view, batch, side) for side in SIDES}
        return {**self.pixels_to_keep(batch), **changes}

    def collect(self, batch: Batch, measured: Measured) -> None:
        changes = {f"{side} change": measured[f"{side} change"] for side in SIDES}
        super().collect(batch, changes)
        for name in measured.keys() - changes:
            for row, pixels in enumerate(measured[name], batch.first):
                self.kept.put((name, row), [pixels.flatten()])

    def grid(self, luma: Array, dx: int = 0, dy: int = 0) -> Array:
        """Evenly spaced pixels. An odd spacing does not fall in step with a codec's blocks."""
        width, height, reach = self.view.width, self.view.height, self.reach
        step = int(math.sqrt(width * height / GRID_POINTS)) | 1
        return luma[:, reach + dy : height - reach + dy : step, reach + dx : width - reach + dx : step].copy()


def global_fit(survey: NativeSurvey, seconds: float) -> Fit:
    """The shift, delay of at most about `seconds`, gain and offset that leave the least error in one lively second.

    The full search takes a grid of pixels. Every pixel of the middle, at full size, then settles the result.
    """
    context = survey.context
    steps = lively_second(survey.of("pvs", "change"), context.src_fps)
    grids = _ShiftedGrids(survey, steps[:: -(-len(steps) // PROBE_FRAMES)])
    context.run([grids])
    delay = grids.likeliest_delay(round(seconds * context.src_fps))
    inside = grids.steps[(grids.steps + delay >= 0) & (grids.steps + delay < survey.lengths["src"])]
    probe = _Probe(survey, inside if len(inside) else grids.steps, delay)
    context.run([probe])
    return min(probe.fits(), key=Fit.rank)


def lively_second(change: Array, fps: float) -> Array:
    """The unrepeated steps of the first second that moves at least half as much as the liveliest.

    Changes are capped, so that a cut or a burst of errors does not pass for motion.
    """
    length, moving = min(len(change), math.ceil(fps)), ~repeated(change)
    motion = np.convolve(np.minimum(change, np.quantile(change[moving], 0.75)), np.ones(length), "valid")
    start = int(np.argmax(motion >= motion.max() / 2))
    steps = start + np.flatnonzero(moving[start : start + length])
    return steps if len(steps) else np.array([start])


class _ShiftedGrids(Reader):
    """Reads a few PVS frames, for the grid's pixels under every shift."""

    def __init__(self, survey: NativeSurvey, steps: Array) -> None:
        super().__init__(survey.context, Schedule(survey.shown[steps], np.zeros_like(steps)))
        self.steps = steps
        self._survey = survey

    def measure(self, batch: Batch) -> Measured:
        survey = self._survey
        luma, shifts = survey.view.plane(batch.pvs, 0), range(-survey.reach, survey.reach + 1)
        grids = [survey.grid(luma, dx, dy).reshape(batch.size, -1) for dy in shifts for dx in shifts]
        return {"grids": array_module(luma).stack(grids, axis=1)}

    def likeliest_delay(self, reach: int) -> int:
        """By correlation, which gain and offset leave alone. Of equals, the smallest."""
        survey, steps, grids = self._survey, self.steps, unit_vectors(self.collected("grids")).astype(np.float32)
        totals, counts = np.zeros((2 * reach + 1, grids.shape[1])), np.zeros(2 * reach + 1)
        for frame in range(max(steps[0] - reach, 0), min(steps[-1] + reach + 1, survey.lengths["src"])):
            near = np.abs(frame - steps) <= reach
            slots = frame - steps[near] + reach
            src = unit_vectors(survey.kept.get(("grid", frame))[0]).astype(np.float32)
            totals[slots] += np.einsum("ijk,k->ij", grids, src)[near]
            counts[slots] += 1
        slots = np.flatnonzero(counts >= counts.max() / 2)
        likeness = np.round(totals[slots].max(axis=1) / np.maximum(counts[slots], 1), 9)
        return int(min(slots[likeness == likeness.max()] - reach, key=abs))


class _Probe(Reader):
    """The sums of a few PVS frames against the SRC under every shift and near delay, at full size, in the middle."""

    def __init__(self, survey: NativeSurvey, steps: Array, delay: int) -> None:
        self._delays = [delay + near for near in NEAR_DELAYS]
        src = np.clip(np.add.outer(steps, self._delays), 0, survey.lengths["src"] - 1)
        super().__init__(survey.context, Schedule(survey.shown[steps].repeat(len(self._delays)), src.ravel()))
        layout = self.context.whole_layout
        self._reach = min(math.ceil(REACH * layout.width / survey.view.width), min(layout.width, layout.height) // 8)
        width, height = (
            min(side - 2 * self._reach, most)
            for side, most in zip((layout.width, layout.height), PROBE_BOX, strict=True)
        )
        self._box = ((layout.width - width) // 2, (layout.height - height) // 2, width, height)

    def measure(self, batch: Batch) -> Measured:
        run, box, reach = self.backend.run, self._box, (self._reach, self._reach)
        o, oo = run(shifted_moments, batch.src.y, box, reach)
        p, pp = run(shifted_moments, batch.pvs.y, box, (0, 0))
        op = run(shifted_products, batch.src.y, batch.pvs.y, box, reach, batch.src.layout.depth)
        return {"o": o, "oo": oo, "p": p, "pp": pp, "op": op}

    def fits(self) -> Iterator[Fit]:
        frames, shifts = len(self.schedule) // len(self._delays), range(-self._reach, self._reach + 1)
        by_frame = (np.split(self.collected(name), frames) for name in ("o", "oo", "p", "pp", "op"))
        sums = np.stack(np.broadcast_arrays(*(np.sum(parts, axis=0) for parts in by_frame)), axis=-1)
        pixels = frames * self._box[2] * self._box[3]
        for (dt, dy, dx), five in zip(
            itertools.product(self._delays, shifts, shifts), sums.reshape(-1, 5).tolist(), strict=True
        ):
            yield Fit(dx, dy, dt, Sums(pixels, *five))

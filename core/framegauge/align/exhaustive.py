"""The search of ITU-T J.340: the constant shift in space and time, gain and offset that leave the least error.

Under each shift, a PVS pixel is left out of all the sums if its SRC pixel is in an ignored area.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from framegauge.align.extent import Extent
from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context, Measured
from framegauge.measure.patches import Patch, patches_of
from framegauge.measure.records import RecordingReader
from framegauge.measure.schedule import Schedule
from framegauge.result import Area
from framegauge.video.frames import Layout
from framegauge_gpu import Array, array_module
from framegauge_gpu.arrays import constant
from framegauge_gpu.reference.pictures.shifted import shifted_moments, shifted_products

# A pass holds one pair of frames for each delay that it tries. Delays past this budget take further passes.
HELD_BYTES = 320 << 20


@dataclass(frozen=True)
class Sums:
    """All that a linear fit of the processed pixels P to the original pixels O needs. Exact, so ties are too."""

    pixels: int
    o: int
    oo: int
    p: int
    pp: int
    op: int

    @property
    def pvs_is_flat(self) -> bool:
        return self.pixels * self.pp == self.p * self.p

    @property
    def gain(self) -> Fraction:
        if self.pvs_is_flat:
            return Fraction(0)
        return Fraction(self.pixels * self.op - self.o * self.p, self.pixels * self.pp - self.p * self.p)

    @property
    def offset(self) -> Fraction:
        return (self.o - self.gain * self.p) / self.pixels

    def mse(self, gain: Fraction, offset: Fraction) -> Fraction:
        """J.340 6.2, step 3: the mean of (O − (gain × P + offset))², multiplied out."""
        products = self.oo - 2 * gain * self.op + gain * gain * self.pp
        return (products + 2 * offset * (gain * self.p - self.o)) / self.pixels + offset * offset


@dataclass(frozen=True)
class Fit:
    """SRC(x + dx, y + dy, t + dt) ≈ gain × PVS(x, y, t) + offset."""

    dx: int
    dy: int
    dt: int
    sums: Sums

    @property
    def mse(self) -> Fraction:
        return self.sums.mse(self.sums.gain, self.sums.offset)

    def rank(self) -> tuple[Fraction, int]:
        """The least error first, and of equals the smallest shift."""
        return self.mse, self.dx**2 + self.dy**2 + self.dt**2


class ShiftReader(RecordingReader):
    """Gathers the sums for every spatial shift and a run of delays.

    Each row holds a PVS frame and the SRC frame at the largest delay, so the rows before it hold the other delays.
    The first `history` rows only bring those in.
    """

    def __init__(self, context: Context, extent: Extent, delays: range | None = None) -> None:
        self.extent = extent
        self.delays = delays or extent.delays[: _delays_per_pass(context.whole_layout)]
        self.history = len(self.delays) - 1
        src = np.arange(extent.frames[0] + self.delays[0], extent.frames[-1] + self.delays[-1] + 1)
        super().__init__(context, Schedule(np.maximum(src - self.delays[-1], extent.frames[0]), src))
        self._patch = patches_of(context.whole_ignored, context.whole_layout)[0]
        self._ignored = self._patch.rectangles()
        self._pixels = _pixels_left(extent, self._ignored)
        """Of one frame, under each shift."""
        if not self._pixels.all():
            raise NotApplicableError("the areas to ignore cover the region that the search compares")

    def measure(self, batch: Batch) -> Measured:
        box, reach, run = self.extent.box, self.extent.reach, self.backend.run
        o, oo = run(shifted_moments, self._src_luma(batch.src), box, reach)
        start = max(batch.first, self.history)
        if start >= batch.rows.stop:
            return {"o": o, "oo": oo}
        pvs = batch.pvs.unfilled(0)[start - batch.first :]
        p, pp = self._pvs_moments(pvs)
        xp, depth = array_module(pvs), batch.pvs.layout.depth
        products = [
            run(shifted_products, src, pvs[skip : skip + len(src)], box, reach, depth)
            for lag in range(self.history, -1, -1)
            for skip, src in self._src_rows(batch, start - lag, len(pvs))
        ]
        op = xp.concatenate(products).reshape(len(self.delays), len(pvs), *o.shape[1:])
        return {"o": o, "oo": oo, "p": p, "pp": pp, "op": op}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self.records.add(batch.first, measured)

    def fits(self) -> Iterator[Fit]:
        """One for each shift. The totals are Python's integers, since long or deep video overflows 64 bits."""
        across, down = (range(-limit, limit + 1) for limit in self.extent.reach)
        o, oo, op = np.zeros((3, len(self.delays), len(down), len(across)), object)
        p, pp = np.zeros((2, len(down), len(across)), object)
        for record in self.records:
            src, src_squares, *pvs = (record.get(name).astype(object) for name in record.names)
            for row, total, squares in zip(itertools.count(record.first), src, src_squares):
                delays = slice(max(0, row - len(self.extent.frames) + 1), row + 1)  # those that take this frame in
                o[delays] += total
                oo[delays] += squares
            if pvs:
                p, pp = p + pvs[0].sum(axis=0), pp + pvs[1].sum(axis=0)
                op += pvs[2].sum(axis=1)
        pixels = self._pixels * len(self.extent.frames)
        for at in np.ndindex(o.shape):
            sums = Sums(pixels.item(at[1:]), o.item(at), oo.item(at), p.item(at[1:]), pp.item(at[1:]), op.item(at))
            yield Fit(across[at[2]], down[at[1]], self.delays[at[0]], sums)

    def frame_errors(self, fit: Fit) -> Array:
        """The mean squared error of each of the extent's frames under `fit`, which is one of this reader's."""
        delay, y, x = self.delays.index(fit.dt), fit.dy + self.extent.reach[1], fit.dx + self.extent.reach[0]
        src: list[tuple[int, int]] = []
        pvs: list[tuple[int, int, int]] = []
        for record in self.records:
            o, oo, *rest = map(record.get, record.names)
            src += zip(o[:, y, x].tolist(), oo[:, y, x].tolist(), strict=True)
            if rest:
                p, pp, op = rest
                pvs += zip(p[:, y, x].tolist(), pp[:, y, x].tolist(), op[delay, :, y, x].tolist(), strict=True)
        gain, offset = fit.sums.gain, fit.sums.offset
        frames = (Sums(self._pixels.item(y, x), *o, *p) for o, p in zip(src[delay:], pvs, strict=False))
        return np.array([float(sums.mse(gain, offset)) for sums in frames])

    def _src_luma(self, src: Pictures) -> Array:
        """Zero in the ignored areas, which takes them out of every sum that has O in it."""
        luma = src.unfilled(0)
        if self._ignored:
            counted = constant(luma, _counted, self._patch)
            luma = src.shared("zero where ignored", lambda: src.unfilled(0) * counted)
        return luma

    def _src_rows(self, batch: Batch, start: int, count: int) -> Iterator[tuple[int, Array]]:
        """The SRC's luma on `count` rows from `start`, in the batches' pieces, each with its distance in."""
        for piece in (*batch.earlier, batch):
            low, high = max(start, piece.first), min(start + count, piece.rows.stop)
            if low < high:
                yield low - start, self._src_luma(piece.src)[low - piece.first : high - piece.first]

    def _pvs_moments(self, pvs: Array) -> Array:
        """ΣP and ΣP² for each frame and shift: those of the region, less those of what the shift takes into an area."""
        xp, (left, top, width, height), (across, down) = array_module(pvs), self.extent.box, self.extent.reach
        whole = xp.stack(self.backend.run(shifted_moments, pvs, self.extent.box, (0, 0)))
        sums: Array = xp.tile(whole, (2 * down + 1, 2 * across + 1))
        if self._ignored:
            # The region alone, with a margin, so that the areas can be moved over it.
            alone = xp.zeros((len(pvs), pvs.shape[1] + 2 * down, pvs.shape[2] + 2 * across), pvs.dtype)
            region = np.s_[:, top : top + height, left : left + width]
            alone[:, down:, across:][region] = pvs[region]
            for area in self._ignored:
                box = area.x + across, area.y + down, area.width, area.height
                inside = self.backend.run(shifted_moments, alone, box, self.extent.reach)
                sums -= xp.stack(inside)[:, :, ::-1, ::-1]
        return sums


def best_fit(first: ShiftReader) -> tuple[Fit, ShiftReader]:
    """J.340 6.2, step 4, and the reader that found it. `first` has been fed; any delays past its own are read now."""
    best, delays = (min(first.fits(), key=Fit.rank), first), first.extent.delays
    for start in range(len(first.delays), len(delays), len(first.delays)):
        reader = ShiftReader(first.context, first.extent, delays[start : start + len(first.delays)])
        first.context.run([reader])
        best = min(best, (min(reader.fits(), key=Fit.rank), reader), key=lambda found: found[0].rank())
    return best


def _delays_per_pass(layout: Layout) -> int:
    return max(1, HELD_BYTES // (2 * layout.frame_bytes))


def _pixels_left(extent: Extent, ignored: list[Area]) -> Array:
    (left, top, width, height), (across, down) = extent.box, extent.reach
    pixels = np.full((2 * down + 1, 2 * across + 1), width * height)
    for area, (y, x) in itertools.product(ignored, np.ndindex(pixels.shape)):
        if part := area.within(Area(left + x - across, top + y - down, width, height)):
            pixels[y, x] -= part.width * part.height
    return pixels


@functools.lru_cache(maxsize=2)
def _counted(patch: Patch) -> Array:
    return (~patch.flags).astype(np.uint8)

"""The search of ITU-T J.340: the constant shift in space and time, gain and offset that leave the least error."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from framegauge.align.extent import Extent
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.records import RecordingReader
from framegauge.measure.schedule import Schedule
from framegauge.video.frames import Layout
from framegauge_gpu import Array, array_module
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

    def measure(self, batch: Batch) -> Measured:
        box, reach, run = self.extent.box, self.extent.reach, self.backend.run
        o, oo = run(shifted_moments, batch.src.y, box, reach)
        start = max(batch.first, self.history)
        if start >= batch.rows.stop:
            return {"o": o, "oo": oo}
        pvs = batch.pvs.y[start - batch.first :]
        p, pp = run(shifted_moments, pvs, box, (0, 0))
        xp, depth = array_module(pvs), batch.pvs.layout.depth
        products = [
            run(shifted_products, src, pvs[skip : skip + len(src)], box, reach, depth)
            for lag in range(self.history, -1, -1)
            for skip, src in _src_rows(batch, start - lag, len(pvs))
        ]
        op = xp.concatenate(products).reshape(len(self.delays), len(pvs), *o.shape[1:])
        return {"o": o, "oo": oo, "p": p, "pp": pp, "op": op}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self.records.add(batch.first, measured)

    def fits(self) -> Iterator[Fit]:
        """One for each shift. The totals are Python's integers, since long or deep video overflows 64 bits."""
        across, down = (range(-limit, limit + 1) for limit in self.extent.reach)
        o, oo, op = np.zeros((3, len(self.delays), len(down), len(across)), object)
        p = pp = 0
        for record in self.records:
            src, src_squares, *pvs = (record.get(name).astype(object) for name in record.names)
            for row, total, squares in zip(itertools.count(record.first), src, src_squares):
                delays = slice(max(0, row - len(self.extent.frames) + 1), row + 1)  # those that take this frame in
                o[delays] += total
                oo[delays] += squares
            if pvs:
                p, pp = p + pvs[0].sum(), pp + pvs[1].sum()
                op += pvs[2].sum(axis=1)
        pixels = self.extent.pixels * len(self.extent.frames)
        for at in np.ndindex(o.shape):
            sums = Sums(pixels, o.item(at), oo.item(at), p, pp, op.item(at))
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
                pvs += zip(p.ravel().tolist(), pp.ravel().tolist(), op[delay, :, y, x].tolist(), strict=True)
        gain, offset = fit.sums.gain, fit.sums.offset
        frames = (Sums(self.extent.pixels, *o, *p) for o, p in zip(src[delay:], pvs, strict=False))
        return np.array([float(sums.mse(gain, offset)) for sums in frames])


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


def _src_rows(batch: Batch, start: int, count: int) -> Iterator[tuple[int, Array]]:
    """The SRC's luma on `count` rows from `start`, in the pieces that the batches hold, each with its distance in."""
    held: Sequence[Batch] = (*batch.earlier, batch)
    for piece in held:
        low, high = max(start, piece.first), min(start + count, piece.rows.stop)
        if low < high:
            yield low - start, piece.src.y[low - piece.first : high - piece.first]

"""Lost and added detail, from the radial Fourier spectra of T1A1.5/93-153."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.measure.row_meter import RowMeter
from framegauge.video.frames import Layout
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.measures.radial import Origins, radial_spectra

SAMPLES_PER_SECOND = 5
TERMS = 6 * 75
"""Subregions times bins in equations 2 and 3. Sums over other tilings are rescaled to it."""
BINS = {256: (6, 80), 128: (3, 40)}
"""The first and last bin that count, for each side of a tile."""
PRINTED_SIZE = (720, 486)
PRINTED_TOPS, PRINTED_LEFTS = (19, 211), (24, 232, 440)
ZERO = 0.02 / 255
"""As a share of the peak, a bin that holds only the FFT's rounding. One pixel off by one level gives 1 / 255."""


@dataclass(frozen=True)
class Tiling:
    side: int
    origins: Origins

    @classmethod
    def of(cls, whole: Layout, dx: int = 0, dy: int = 0) -> "Tiling":
        """The tiles of the overlap that a shift leaves."""
        overlap = whole.overlap(dx, dy)
        width, height = overlap.width, overlap.height
        if (whole.width, whole.height) == PRINTED_SIZE and max(abs(dx), abs(dy)) <= PRINTED_TOPS[0]:
            printed = itertools.product(PRINTED_TOPS, PRINTED_LEFTS)
            return cls(256, tuple((top - max(int(dy), 0), left - max(int(dx), 0)) for top, left in printed))
        side = max((side for side in BINS if side <= min(width, height)), default=0)
        if not side:
            raise NotApplicableError(f"it needs {min(BINS)} pixels on each side, and the picture is {width}x{height}")
        return cls(side, tuple(itertools.product(_spread(height, side), _spread(width, side))))


def _spread(extent: int, side: int) -> list[int]:
    return [round(start) for start in np.linspace(0, extent - side, math.ceil(extent / side))]


def sampling_step(fps: float) -> int:
    return max(1, math.floor(fps / SAMPLES_PER_SECOND + 0.5))


def distortions(src: Array, pvs: Array, zero: float) -> tuple[Array, Array]:
    """PD and ND (equations 2 and 3) of each frame, from the bins that count, shaped (frames, tiles, bins)."""
    terms = np.divide(src - pvs, src, out=np.zeros_like(src), where=src > zero).reshape(len(src), -1)
    return TERMS * np.maximum(terms, 0).mean(axis=1), TERMS * np.minimum(terms, 0).mean(axis=1)


class SpectrumMeter(RowMeter):
    """Takes every row, so as to share the other metrics' batches, and transforms only those that are sampled."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tiling = Tiling.of(context.whole_layout, context.pairing.dx, context.pairing.dy)
        self._first_bin, self._last_bin = BINS[self._tiling.side]
        self._step = sampling_step(context.pvs_fps)

    @cached_property
    def units(self) -> Array:
        sampled = np.arange(0, len(self.schedule), self._step)
        return np.stack([sampled, sampled + 1], axis=1)

    def measure(self, batch: Batch) -> Measured:
        first = -batch.first % self._step
        if first >= batch.size:
            return {}
        return {"src": self._spectra(batch.src.y, first), "pvs": self._spectra(batch.pvs.y, first)}

    def _spectra(self, luma: Array, first: int) -> Array:
        sampled = array_module(luma).ascontiguousarray(luma[first :: self._step])
        return self.backend.run(radial_spectra, sampled, self._tiling.origins, self._tiling.side, self._last_bin)

    def collect(self, batch: Batch, measured: Measured) -> None:
        if not measured:
            return
        rows = slice(batch.first + -batch.first % self._step, batch.rows.stop, self._step)
        src, pvs = (measured[side][:, :, self._first_bin :] for side in ("src", "pvs"))
        pd, nd = distortions(src, pvs, ZERO * self.context.layout.peak)
        means = {side: np.array([tiles.mean(axis=0) for tiles in measured[side]]) for side in ("src", "pvs")}
        self.keep(rows, {"pd": pd, "nd": nd, **means})

    def finish(self) -> Outcome:
        pd, nd = traces = np.full((2, len(self.schedule)), np.nan)
        traces[:, self.rows] = self.collected("pd"), self.collected("nd")
        p12, p13 = np.abs(traces[:, self.rows]).max(axis=1).tolist()  # equations 4 and 5
        side, tiles = self._tiling.side, len(self._tiling.origins)
        note = f"{tiles} tiles of {side}x{side}, bins {self._first_bin} to {self._last_bin}, one frame in {self._step}"
        return Outcome(
            score=p12,
            values={"p12": p12, "p13": p13},
            traces={"pd": pd, "nd": nd},
            series={side: self.collected(side).mean(axis=0, dtype=np.float64) for side in ("src", "pvs")},
            notes=[note],
        )


METRIC = Metric(
    name="spectrum",
    summary="Detail lost and added, from the luma's radial Fourier spectra (T1A1.5/93-153)",
    unit="",
    range=(0, TERMS),
    higher_is_better=False,
    pooling=lambda pd: np.abs(pd).max(),
    meter=lambda context, options: SpectrumMeter(context),
    values={"p12": "Lost detail: the largest PD (the score)", "p13": "Added detail: the largest |ND|"},
    traces={"pd": "Lost detail, on five frames a second", "nd": "Added detail, 0 or less, on the same frames"},
    series={
        "src": "The SRC's mean Fourier magnitude, by cycles per tile from 0",
        "pvs": "The PVS's mean Fourier magnitude, by cycles per tile from 0",
    },
)

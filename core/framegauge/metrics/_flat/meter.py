"""A meter that works frame by frame on the host, where the source's regions are found."""

from abc import abstractmethod

import numpy as np

from framegauge.errors import InputError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Meter
from framegauge.metrics._flat.regions import LEAST_STEP, NotFlatError
from framegauge.video.frames import Frame
from framegauge.video.pixels import luma_levels
from framegauge_gpu import Array


class FlatSourceMeter(Meter):
    def __init__(self, context: Context, name: str) -> None:
        super().__init__(context)
        self._name = name
        self.layout = context.layout
        self.least_step = LEAST_STEP * luma_levels(self.layout.depth, self.layout.full_range)[1] / 255
        """In code values."""

    @abstractmethod
    def measure_frame(self, src: Frame, pvs: Frame, counted: Frame) -> Measured:
        """Arrays that can be joined along their first axis with those of other frames.

        `counted` flags the samples outside the ignored areas. The others must reach no result.
        """

    def measure(self, batch: Batch) -> Measured:
        frames, counted = [], Frame(*(~patch.flags for patch in batch.src.patches))
        for row, (src, pvs) in enumerate(zip(batch.src.frames, batch.pvs.frames, strict=True), batch.first):
            try:
                frames.append(self.measure_frame(src, pvs, counted))
            except NotFlatError as error:  # at once, and not after the rest of the video is decoded
                where = f" to SRC frame {self.schedule.src[row]}" if row else ""
                raise InputError(f"{self._name} does not apply{where}: {error}") from None
        return {name: np.concatenate([frame[name] for frame in frames]) for name in frames[0]}


def mean_of_known(values: Array) -> float:
    """The mean without NaN, or NaN where there is nothing else."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan

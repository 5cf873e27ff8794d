"""The CIEDE2000 colour difference as a score, by libvmaf."""

import dataclasses

import numpy as np

from framegauge.measure.decibels import PSNR_CAP
from framegauge.measure.meter import Context, Outcome, require_side
from framegauge.measure.metric import Metric
from framegauge.metrics._libvmaf.meter import LibvmafMeter
from framegauge.metrics._libvmaf.pooling import meanings, pooled
from framegauge.metrics._libvmaf.run import Task
from framegauge.video.frames import Frame

AS_444 = "4:2:2 was given to libvmaf as 4:4:4, since it pairs that chroma with the wrong pixels."
LAST_ROW = "The last row was given its own chroma. libvmaf by itself reads past its buffer there, and differs."


class CiedeMeter(LibvmafMeter):
    def __init__(self, context: Context) -> None:
        layout = context.layout
        require_side(2, layout.width, layout.height)
        self._ends_in_half_row = layout.height % layout.chroma_step[1] == 1
        self._is_422 = layout.chroma_step == (2, 1)
        given = dataclasses.replace(layout, chroma_step=(1, 1)) if self._is_422 else layout
        super().__init__(context, Task("ciede", {"ciede2000": "ciede2000"}), given)

    def converted(self, frame: Frame) -> Frame:
        return Frame(frame.y, frame.cb.repeat(2, axis=1), frame.cr.repeat(2, axis=1)) if self._is_422 else frame

    def finish(self) -> Outcome:
        reported, version = self.reported()
        frames = np.minimum(reported["ciede2000"], PSNR_CAP)
        values = pooled(frames)
        notes = [version, *[AS_444] * self._is_422, *[LAST_ROW] * self._ends_in_half_row]
        return Outcome(values["mean"], values, {"ciede2000": frames}, notes=notes)


METRIC = Metric(
    name="ciede2000",
    summary="Colour fidelity: 45 − 20·log10 of the mean CIEDE2000 difference, by libvmaf",
    unit="dB",
    range=(0, PSNR_CAP),
    higher_is_better=True,
    meter=lambda context, options: CiedeMeter(context),
    values=meanings("CIEDE2000 score"),
    traces={"ciede2000": "CIEDE2000 score"},
)

"""Notices when two videos hold the same pictures."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured, Reader


class IdentityReader(Reader):
    """Compares pixels on the host. One line in many comes first, and most often settles it."""

    all_equal = True

    def measure(self, batch: Batch) -> Measured:
        equal = self.all_equal and all(
            np.array_equal(src_plane[::step], pvs_plane[::step])
            for src, pvs in zip(batch.src.frames, batch.pvs.frames, strict=True)
            for step in (64, 1)
            for src_plane, pvs_plane in zip(src, pvs, strict=True)
        )
        return {"equal": np.array([equal])}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self.all_equal &= bool(measured["equal"][0])

"""Notices when two videos hold the same pictures."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Measured, Reader


class IdentityReader(Reader):
    """Compares pixels on the host, and only until the first difference."""

    all_equal = True

    def measure(self, batch: Batch) -> Measured:
        return {}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self.all_equal = self.all_equal and all(
            np.array_equal(src_plane, pvs_plane)
            for src, pvs in zip(batch.src.frames, batch.pvs.frames, strict=True)
            for src_plane, pvs_plane in zip(src, pvs, strict=True)
        )

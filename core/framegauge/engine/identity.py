"""Notices when two videos hold the same pictures."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome
from framegauge.measure.row_meter import RowMeter
from framegauge.metrics._features import squared_error


class IdentityMeter(RowMeter):
    """For videos that are paired frame for frame. After the first pair that differs, it looks at no other."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, context.pairing.frames())
        self._all_equal = True

    def measure(self, batch: Batch) -> Measured:
        if not self._all_equal:
            return {"equal": np.zeros(batch.size, bool)}
        return {"equal": squared_error(batch, 0) + squared_error(batch, 1) + squared_error(batch, 2) == 0}

    def collect(self, batch: Batch, measured: Measured) -> None:
        self._all_equal = self._all_equal and bool(measured["equal"].all())
        super().collect(batch, measured)

    def finish(self) -> Outcome:
        """The score is 1 for identical videos, and otherwise 0."""
        return Outcome(float(self.columns["equal"].all()), {}, {})

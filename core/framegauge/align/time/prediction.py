"""The pairing that the files suggest, before any two pictures are compared."""

from dataclasses import dataclass

import numpy as np

from framegauge.align.time.cadences import Cadence, distinct, frames_on
from framegauge.align.time.duplicates import Duplicates
from framegauge.align.time.path import Path
from framegauge.measure.pairing import NO_FRAME
from framegauge_gpu import Array


@dataclass(frozen=True, eq=False)
class Prediction:
    cadences: list[Cadence]
    """The likeliest first."""
    path: Path
    """Along that one, from the first frame of both videos."""
    frames: Array
    """Those of `path`, held at the SRC's last frame where the PVS runs on."""
    is_whole: bool
    """Whether both videos then end together."""

    @classmethod
    def of(cls, cadences: list[Cadence], duplicates: Duplicates) -> "Prediction":
        src_frames, starts = len(duplicates.first), np.unique(duplicates.first)
        if 1 < len(starts) == len(cadences[0].steps) < src_frames:  # a frame for each of the SRC's pictures
            cadences = distinct([Cadence(np.diff(starts, prepend=-1).astype(np.int32), predicted=True), *cadences])
        frames = frames_on(cadences[0])
        inside = frames < src_frames
        last_picture = starts[-1] if len(starts) > 1 else src_frames - 1
        is_whole = bool(inside[-1] and last_picture - frames[-1] < cadences[0].stride)
        path = Path(np.where(inside, frames, NO_FRAME), np.where(inside, 0, NO_FRAME))
        return cls(cadences, path, np.minimum(frames, src_frames - 1), is_whole)

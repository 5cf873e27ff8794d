"""Measures the features on the aligned frames, and lays the model's scores on the PVS."""

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Options
from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.row_meter import RowMeter
from framegauge.measure.schedule import Schedule
from framegauge.metrics import _features
from framegauge.metrics._features import NO_GAIN, USUAL_GAIN
from framegauge.metrics._j247.windows import pool_windows
from framegauge.metrics.dmos.coefficients import shipped
from framegauge.metrics.dmos.colour import PLANES, colour_boxes, colour_moments, colour_warnings
from framegauge.metrics.dmos.model import ScoredWindow, as_dmos, score_windows
from framegauge.metrics.dmos.notes import enhancement_notes, viewing_notes
from framegauge.metrics.dmos.picture import Features, default_distance, motion_at_fitted_rate, picture_quality
from framegauge.metrics.dmos.playback import Playback
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference import adm

VIFS = {"vif_scale3": NO_GAIN, "vif with gain": USUAL_GAIN}
ADMS = {"adm2": NO_GAIN, "adm2 with gain": USUAL_GAIN}


class DmosMeter(RowMeter):
    history = 1

    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context, context.pairing.frames())
        require_side(adm.SHORTEST_SIDE, context.layout.width, context.layout.height)
        usual = default_distance(context.whole_layout.height)
        self._distance = options["distance"] or usual
        self._remoteness = self._distance / usual
        self._vifs = {name: _features.Fidelity(context, 3, limit) for name, limit in VIFS.items()}
        self._adms = {name: _features.Detail(context, adm.Form(limit)) for name, limit in ADMS.items()}

    def measure(self, batch: Batch) -> Measured:
        return {
            # VIF's filters read all of both pictures, and have the time to fetch them for the others.
            **{name: fidelity.ratios(batch) for name, fidelity in self._vifs.items()},
            **{name: detail.cubes(batch) for name, detail in self._adms.items()},
            "change": _features.src_change(batch),
            **colour_boxes(batch),
            **{f"error{plane}": _features.squared_error(batch, plane) for plane in range(3)},
        }

    def entries(self, measured: Measured) -> Measured:
        entries = {name: measured[name] for name in measured if name not in PLANES}
        for name in ADMS:
            amounts = adm.pooled(measured[name], self.context.layout.height, self.context.layout.width).sum(axis=1)
            entries[name] = amounts[:, adm.KEPT] / amounts[:, adm.PRESENT]
        return entries | {"colour": colour_moments(measured)}

    def finish(self) -> Outcome:
        context, steps = self.context, self.context.pairing.steps()
        features, motion = self._picture_features(), self._motion()
        playback = Playback.of(self._pictures_shown(steps), context.src_fps)
        on_screen = steps.pvs[playback.step + playback.late]
        rows = np.searchsorted(self.schedule.pvs, on_screen)
        by_period = Features(*(feature[rows] for feature in features))
        windows = score_windows(shipped(), playback, by_period, motion[rows], self._remoteness)
        indicators = [
            {
                "picture": window.picture,
                "time": window.time,
                "adm2": by_period.adm2[window.periods].mean(),
                "vif_scale3": by_period.vif_scale3[window.periods].mean(),
                "motion": window.motion,
                "distance": self._distance,
            }
            for window in windows
        ]
        first_rows = np.array([0, *(rows[window.periods.start] for window in windows[1:])])
        ends = np.maximum(np.append(first_rows[1:], len(self.schedule)), first_rows + 1)
        return pool_windows(
            self.schedule,
            list(map(slice, first_rows, ends)),
            [window.dmos for window in windows],
            indicators,
            self._traces(features, motion, playback, steps, windows, first_rows),
            viewing_notes(context, self._distance, self._remoteness) + enhancement_notes(features),
            self._colour_warnings(features.mse),
        )

    def _picture_features(self) -> Features:
        adm2, adm2_with_gain, vif, vif_with_gain = map(self.collected, (*ADMS, *VIFS))
        return Features(adm2, vif, self._mse(0), adm2_with_gain - adm2, vif_with_gain - vif)

    def _mse(self, plane: int) -> Array:
        layout = self.context.layout
        rows, columns = layout.plane_shape(plane)
        return self.collected(f"error{plane}") / (rows * columns << 2 * (layout.depth - 8))

    def _motion(self) -> Array:
        """For each row. One that repeats a SRC frame has that frame's, and a gap of several counts as their time.

        One that stands for its frame's duplicates too is a still picture.
        """
        src = self.schedule.src
        fresh = np.diff(src, prepend=src[0] - 1) != 0
        duplicates = self.context.pairing.duplicates[self.schedule.pvs]
        periods = np.maximum(np.abs(src - np.append(src[0], (src + duplicates)[:-1]))[fresh], 1)
        changes = motion_at_fitted_rate(self.collected("change")[fresh], periods / self.context.src_fps)
        return np.where(duplicates, 0, _features.lesser_change(changes)[np.cumsum(fresh) - 1])

    def _pictures_shown(self, steps: Schedule) -> Array:
        """The SRC frame of each step. Through frames that show nothing of the SRC, the viewer waits as in a freeze."""
        shows_src = self.context.pairing.matched[steps.pvs] != NO_FRAME
        shown: Array = steps.src[np.maximum.accumulate(np.where(shows_src, np.arange(len(steps)), 0))]
        return shown

    def _traces(
        self,
        features: Features,
        motion: Array,
        playback: Playback,
        steps: Schedule,
        windows: list[ScoredWindow],
        first_rows: Array,
    ) -> dict[str, Array]:
        """In `dmos`, a frame is marked down by how long its picture stays, so a freeze shows where it is."""
        rows = np.arange(len(self.schedule))
        scene_motion = np.array([window.motion for window in windows])[np.searchsorted(first_rows, rows, "right") - 1]
        quality = picture_quality(shipped().picture, features, scene_motion, self._remoteness)
        period = np.maximum(np.searchsorted(steps.pvs[playback.step], self.schedule.pvs, "right") - 1, 0)
        return {
            "dmos": as_dmos(quality * playback.smoothness(shipped().time)[period]),
            "picture": as_dmos(quality),
            "adm2": features.adm2,
            "vif_scale3": features.vif_scale3,
            "motion": motion,
        }

    def _colour_warnings(self, luma_mse: Array) -> list[Notice]:
        own = self.context.pairing.matched[self.schedule.pvs] != NO_FRAME
        measured = self.collected("colour"), self._mse(1) + self._mse(2), luma_mse, self.schedule.pvs
        moments, chroma_mse, luma_mse, frames = (entries[own] for entries in measured)
        return colour_warnings(moments, chroma_mse, luma_mse, frames, self.context.pvs_fps)

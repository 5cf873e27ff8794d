"""Measures the features on the aligned frames, and lays the model's scores on the PVS."""

import dataclasses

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
from framegauge.metrics.dmos.fault_features import cambi_settings, fault_entries, flashes, measure_faults
from framegauge.metrics.dmos.faults import fault_quality, joined, squared_damage
from framegauge.metrics.dmos.model import ScoredWindow, as_dmos, score_windows
from framegauge.metrics.dmos.notes import cause_notes, enhancement_notes, viewing_notes
from framegauge.metrics.dmos.picture import Features, coding_quality, default_distance, motion_at_fitted_rate
from framegauge.metrics.dmos.playback import Playback
from framegauge_gpu import Array
from framegauge_gpu.reference.vmaf import adm

VIFS = {"vif_scale3": NO_GAIN, "vif with gain": USUAL_GAIN}
ADMS = {"adm2": NO_GAIN, "adm2 with gain": USUAL_GAIN}


class DmosMeter(RowMeter):
    history = 1

    def __init__(self, context: Context, options: Options) -> None:
        super().__init__(context, context.pairing.frames())
        require_side(adm.SHORTEST_SIDE, context.layout.width, context.layout.height)
        usual = default_distance(context.whole_layout.height)
        self._distance = options["distance"] or usual
        self._distance_ratio = self._distance / usual
        self._vifs = {name: _features.SharedVif(context, 3, limit) for name, limit in VIFS.items()}
        self._adms = {name: _features.SharedAdm(context, adm.Form(limit)) for name, limit in ADMS.items()}
        self._banding = cambi_settings(context.layout)

    def measure(self, batch: Batch) -> Measured:
        return {
            # VIF's filters read all of both pictures, and have the time to fetch them for the others.
            **{name: fidelity.ratios(batch) for name, fidelity in self._vifs.items()},
            **{name: detail.cubes(batch) for name, detail in self._adms.items()},
            "change": _features.src_change(batch),
            "error": _features.squared_error(batch, 0),
            **measure_faults(batch, self._banding),
        }

    def entries(self, measured: Measured) -> Measured:
        entries = {name: measured[name] for name in (*VIFS, "change", "error")}
        for name in ADMS:
            amounts = adm.pooled(measured[name], self.context.layout.height, self.context.layout.width).sum(axis=1)
            entries[name] = amounts[:, adm.KEPT] / amounts[:, adm.PRESENT]
        return entries | fault_entries(measured, self.context.layout)

    def finish(self) -> Outcome:
        context, steps = self.context, self.context.pairing.steps()
        features, faults, motion = self._picture_features(), self._fault_features(), self._motion()
        playback = Playback.of(self._pictures_shown(steps), context.src_fps)
        on_screen = steps.pvs[playback.step + playback.late]
        rows = np.searchsorted(self.schedule.pvs, on_screen)
        by_period = Features(*(feature[rows] for feature in features))
        faults_by_period = {name: feature[rows] for name, feature in faults.items()}
        windows = score_windows(shipped(), playback, by_period, motion[rows], self._distance_ratio, faults_by_period)
        indicators = [
            {
                **window.parts,
                "adm2": by_period.adm2[window.periods].mean(),
                "vif_scale3": by_period.vif_scale3[window.periods].mean(),
                **{name: feature[window.periods].mean() for name, feature in faults_by_period.items()},
                "motion": window.motion,
                "distance": self._distance,
            }
            for window in windows
        ]
        first_rows = np.array([0, *(rows[window.periods.start] for window in windows[1:])])
        ends = np.maximum(np.append(first_rows[1:], len(self.schedule)), first_rows + 1)
        outcome = pool_windows(
            self.schedule,
            list(map(slice, first_rows, ends)),
            [window.dmos for window in windows],
            indicators,
            self._traces(features, faults, motion, playback, steps, windows, first_rows),
        )
        notes = viewing_notes(context, self._distance, self._distance_ratio) + enhancement_notes(features)
        return dataclasses.replace(outcome, notes=notes + cause_notes(outcome.values))

    def _picture_features(self) -> Features:
        adm2, adm2_with_gain, vif, vif_with_gain = map(self.collected, (*ADMS, *VIFS))
        layout = self.context.layout
        mse = self.collected("error") / (layout.height * layout.width << 2 * (layout.depth - 8))
        return Features(adm2, vif, mse, adm2_with_gain - adm2, vif_with_gain - vif)

    def _fault_features(self) -> dict[str, Array]:
        changes = flashes(self.columns["src cells"], self.columns["pvs cells"], self.context.pvs_fps)
        return {name: changes if name == "flashes" else self.columns[name] for name in shipped().faults}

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
        faults: dict[str, Array],
        motion: Array,
        playback: Playback,
        steps: Schedule,
        windows: list[ScoredWindow],
        first_rows: Array,
    ) -> dict[str, Array]:
        """In `dmos`, a frame is marked down by how long its picture stays, so a freeze shows where it is."""
        rows = np.arange(len(self.schedule))
        scene_motion = np.array([window.motion for window in windows])[np.searchsorted(first_rows, rows, "right") - 1]
        coding = coding_quality(shipped().picture, features, scene_motion, self._distance_ratio)
        damage = squared_damage(shipped(), faults, scene_motion, self._distance_ratio)
        quality = joined(coding, fault_quality(np.sum(list(damage.values()), axis=0)))
        period = np.maximum(np.searchsorted(steps.pvs[playback.step], self.schedule.pvs, "right") - 1, 0)
        return {
            "dmos": as_dmos(quality * playback.smoothness(shipped().time)[period]),
            "picture": as_dmos(quality),
            "adm2": features.adm2,
            "vif_scale3": features.vif_scale3,
            "motion": motion,
            "coding": as_dmos(coding),
            **{part: as_dmos(fault_quality(squared)) for part, squared in damage.items()},
        }

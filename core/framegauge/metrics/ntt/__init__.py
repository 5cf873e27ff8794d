"""NTT's model: ITU-T J.247, Annex A."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from framegauge.measure.decibels import psnr_of
from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.metrics._j247.frames import SIZE_OPTION
from framegauge.metrics._j247.limits import outside_range
from framegauge.metrics._j247.windows import WORST_WINDOW
from framegauge.metrics._ntt_yonsei.freezes import showings
from framegauge.metrics._ntt_yonsei.meter import CorrectingMeter, Lumas
from framegauge.metrics.ntt.freeze_length import equivalent_freeze_length, freezes_by_window
from framegauge.metrics.ntt.mapping import MOTION_RANGE, PSNR_CAP, hv_ratio, motion_cost, quality, spatial_parameters
from framegauge.metrics.ntt.registration import register
from framegauge.result import Notice
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.j247.ntt import block_motion, cross_median, edge_energies, moving_energy
from framegauge_gpu.reference.measures.difference import squared_error


class NttMeter(CorrectingMeter):
    degree = 2

    def prepare(self, luma: Array) -> Array:
        return self.backend.run(cross_median, luma)

    def measure_corrected(self, now: Lumas, before: Callable[[], Lumas]) -> Measured:
        run, xp = self.backend.run, array_module(now.src)
        src_ratio, pvs_ratio = (hv_ratio(*run(edge_energies, luma)) for luma in now)
        motions = [
            run(block_motion, luma, xp.concatenate([last, luma[:-1]])) for luma, last in zip(now, before(), strict=True)
        ]
        meb, lme = run(moving_energy, *motions)
        return {"error": run(squared_error, *now), "hv": (src_ratio - pvs_ratio) / src_ratio, "meb": meb, "lme": lme}

    def finish(self) -> Outcome:
        psnr = psnr_of(self.collected("error") / (self.view.width * self.view.height), 255, PSNR_CAP)
        traces = {"psnr": psnr, **{name: self.collected(name) for name in ("hv", "meb", "lme")}}
        frozen = self.frozen()
        parameters = []
        for window, freezes in zip(self.windows, freezes_by_window(frozen, self.windows), strict=True):
            spatial = spatial_parameters(**{name: trace[window] for name, trace in traces.items()})
            parameters.append({**spatial, "efl": equivalent_freeze_length(freezes)})
            traces["meb"][window.start] = traces["lme"][window.start] = np.nan
        _, lengths = showings(frozen)
        scores = [quality(window, self.view.format) for window in parameters]
        traces["freeze_length"] = lengths.repeat(lengths)
        return self.outcome(scores, parameters, traces, self._range_warnings(parameters))

    def _range_warnings(self, parameters: Sequence[Mapping[str, float]]) -> list[Notice]:
        worst = max(parameters, key=lambda window: motion_cost(window, self.view.format))
        if (cost := motion_cost(worst, self.view.format)) <= MOTION_RANGE:
            return []
        cause = (
            f"change that the SRC lacks, such as a flash or a blackout, takes `ave_meb` to {worst['ave_meb']:.3g} "
            f"and `fv_lme` to {worst['fv_lme']:.4g}, for which A-13 takes off {cost:.1f}"
        )
        return [outside_range("ntt", cause)]


METRIC = Metric(
    name="ntt",
    summary="NTT's model (ITU-T J.247 Annex A): noise, false edges, motion and freezes, as a rating from about 2 to 7",
    unit="",
    range=(None, None),
    higher_is_better=True,
    sees_frame_rate=True,
    pooling=None,
    meter=lambda context, options: NttMeter(context, options, register),
    own_registration=True,
    holds_windows=True,
    options=(SIZE_OPTION,),
    values={
        "psnr": "P1: mean of the frames' PSNR, each at most 50 dB",
        "log_min_hv": "P2: horizontal and vertical edges gained in the worst frame; 0 until their share doubles",
        "ave_meb": "P3: average change in the blocks' moving energy",
        "fv_lme": "P4: how much local damage to motion varies over time",
        "efl": "P5: the length in frames of one freeze as annoying as all of them; 1 with none",
        **WORST_WINDOW,
    },
    traces={
        "psnr": "PSNR after noise removal and level correction",
        "hv": "Relative fall in the share of horizontal and vertical edges; blocking makes it negative",
        "meb": "Change in the blocks' moving energy",
        "lme": "Its spread over the tenth of blocks that differ most",
        "freeze_length": "For how many of the SRC's frames this picture stays",
    },
)

"""Yonsei University's model: ITU-T J.247, Annex D."""

from collections.abc import Callable

from framegauge.measure.decibels import psnr_of
from framegauge.measure.meter import Measured, Outcome
from framegauge.measure.metric import Metric
from framegauge.metrics._j247.frames import SIZE_OPTION
from framegauge.metrics._j247.limits import outside_range
from framegauge.metrics._j247.windows import WORST_WINDOW
from framegauge.metrics._ntt_yonsei.freezes import showings
from framegauge.metrics._ntt_yonsei.meter import CorrectingMeter, Lumas
from framegauge.metrics.yonsei import mapping
from framegauge.metrics.yonsei.registration import register
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.yonsei import edge_mask, edge_mse, hv_changes


class YonseiMeter(CorrectingMeter):
    degree = 1

    def measure_corrected(self, now: Lumas, before: Callable[[], Lumas]) -> Measured:
        run, (border, least) = self.backend.run, mapping.edge_rule(self.view, self.context.src_fps)
        mask = run(edge_mask, now.src, border, least)
        return {
            "mse": run(edge_mse, now.src, now.pvs, mask, border),
            "changes": run(hv_changes, now.src, now.pvs, border),
        }

    def finish(self) -> Outcome:
        frozen = self.frozen()
        firsts, lengths = showings(frozen)
        # J.247 D.2.3, D.2.6: a repeated frame takes the numbers of the first frame of its block.
        mse, changes = (self.collected(name)[firsts.repeat(lengths)] for name in ("mse", "changes"))
        values = [self._indicators(mse[w], changes[w], frozen[w]) for w in self.windows]
        scores = [mapping.vqm(window["epsnr_final"], window["blocking"], window["blur"]) for window in values]
        blocking, blur = mapping.hv_features(changes)
        epsnr = psnr_of(mse, 255, mapping.EPSNR_CAP)
        traces = {"epsnr": epsnr, "blocking": blocking, "blur": blur, "frozen": frozen}
        return self.outcome(scores, values, traces, self._range_warnings(changes))

    def _range_warnings(self, changes: Array) -> list[Notice]:
        """D.2.6 averages over the pixels that changed, however few. Table D.1 says how many make a sample."""
        _, least = mapping.edge_rule(self.view, self.context.src_fps)
        for window in self.windows:
            means, counts = mapping.hv_features(changes[window].sum(axis=0)), changes[window].mean(axis=0)[1::2]
            causes = [
                f"`{name}` is {mean:.0f}, a mean over only {pixels:.3g} pixels a frame, and takes off {cost:.1f}"
                for name, mean, pixels in zip(("blocking", "blur"), means, counts, strict=True)
                if pixels < least and (cost := -mapping.FEATURE_WEIGHT * mean) > mapping.TOLERATED_COST
            ]
            if causes:
                return [outside_range("yonsei", "; ".join(causes))]
        return []

    def _indicators(self, mse: Array, changes: Array, frozen: Array) -> dict[str, float]:
        steps, frozen_count = len(frozen), int(frozen.sum())
        epsnr = mapping.frozen_epsnr(mse[showings(frozen)[0]].mean(), steps, frozen_count)
        efps = mapping.estimated_rate(frozen, self.context.src_fps)
        blocking, blur = mapping.hv_features(changes.sum(axis=0))
        return {
            "epsnr": epsnr,
            "epsnr_final": mapping.without_rate_bias(epsnr, efps, self.view.format),
            "blocking": float(blocking),
            "blur": float(blur),
            "frozen": frozen_count / steps,
            "efps": efps,
        }


_FEATURES = {
    "blocking": "Mean gain in strength of the horizontal and vertical edges that gained",
    "blur": "Mean loss in strength of those that lost",
}

METRIC = Metric(
    name="yonsei",
    summary="Yonsei's model (ITU-T J.247 Annex D): PSNR at edges, less blocking and blur, as a rating in dB-like units",
    unit="",
    range=(None, mapping.EPSNR_CAP),
    higher_is_better=True,
    sees_frame_rate=True,
    pooling=None,
    meter=lambda context, options: YonseiMeter(context, options, register),
    own_registration=True,
    holds_windows=True,
    options=(SIZE_OPTION,),
    values={
        "epsnr": "PSNR at the SRC's edges, lowered for frozen frames; at most 50 dB",
        "epsnr_final": "The same, adjusted for the frame rate",
        **_FEATURES,
        "frozen": "Share of the frames that are frozen",
        "efps": "Frame rate of the PVS, estimated from its repeats",
        **WORST_WINDOW,
    },
    traces={"epsnr": "PSNR at the SRC's edges", **_FEATURES, "frozen": "1 where the picture is a repeat"},
)

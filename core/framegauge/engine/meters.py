"""A comparison's meters under one pairing, and what each has yet to be fed."""

import dataclasses
from dataclasses import dataclass

from framegauge.engine.batching import Demand
from framegauge.engine.comparison import Comparison
from framegauge.engine.identity import IdentityMeter
from framegauge.engine.measurements import rows_to_feed
from framegauge.engine.outcomes import metric_result
from framegauge.engine.spans import Scored
from framegauge.errors import InputError, NotApplicableError
from framegauge.measure.meter import Context, Meter
from framegauge.measure.pairing import Pairing
from framegauge.measure.row_meter import RowMeter
from framegauge.registry import Choice
from framegauge.result import MetricResult, Notice
from framegauge.video.pair import Pair
from framegauge_gpu import Array

IDENTITY = "identical pictures"
"""The identity check's key among those of the metrics, which have no spaces."""


@dataclass
class _Split:
    """A meter that is measured in ranges."""

    meter: RowMeter
    restored: Array
    demand: Demand | None = None


class Meters:
    """Each starts with all that the comparison's measurements hold for it.

    One that cannot be split, and has not been measured, is made only for a range that is the `whole` PVS.
    """

    def __init__(
        self, comparison: Comparison, pair: Pair, pairing: Pairing, *, whole: bool = False, ranges: int = 1
    ) -> None:
        self._request, self._pair, self._pairing = comparison.request, pair, pairing
        self._measurements = comparison.measurements.of(pair)
        self._split: dict[str, _Split] = {}
        self._whole: dict[str, Meter] = {}
        """Those made here. The others that cannot be split are in the measurements, or are lacking."""
        self._fed_whole: list[str] = []
        self._left_out: dict[str, NotApplicableError] = {}
        self._in_rgb = {
            choice.key: dataclasses.replace(choice, metric=choice.metric.in_rgb, key=f"{choice.key} in RGB")
            for choice in self._request.choices
            if choice.metric.in_rgb and pair.rgb_twin
        }
        self._choices = [*self._request.choices, *self._in_rgb.values()]
        # One context for each pair, so that its meters have `shared` in common.
        contexts = {id(it): comparison.context(it, pairing, ranges) for it in (pair, *pair.twins)}
        for choice in self._choices:
            if self._splits(choice) or (whole and self._measurements.whole(choice.key, pairing) is None):
                self._make(choice, contexts[id(self._pair_for(choice))])
        if pairing.frame_for_frame and not pair.ignored:
            self._restore(IDENTITY, IdentityMeter(contexts[id(pair)]))

    @property
    def share_lacking(self) -> float:
        """Of its rows, for the split meter that lacks the most."""
        return max((1 - float(it.meter.known.mean()) for it in self._split.values()), default=0.0)

    @property
    def lacks_whole(self) -> bool:
        unsplit = (choice.key for choice in self._request.choices if not self._splits(choice))
        return any(self._measurements.whole(key, self._pairing) is None for key in unsplit)

    @property
    def all_equal(self) -> bool:
        return IDENTITY in self._split and bool(self._split[IDENTITY].meter.finish().score)

    def demands(self, pair: Pair, frames: range, *, steered: bool = False) -> list[Demand]:
        """For the meters that read `pair`, and the units that start in these PVS frames."""
        demands = []
        for choice in (choice for choice in self._choices if self._pair_for(choice) is pair):
            host_frames = choice.metric.reads_host_frames(choice.options)
            if split := self._split.get(choice.key):
                split.demand = Demand(
                    split.meter, rows_to_feed(split.meter, frames), steered=steered, host_frames=host_frames
                )
                demands.append(split.demand)
            elif choice.key in self._whole:
                demands.append(Demand(self._whole[choice.key], host_frames=host_frames))
                self._fed_whole.append(choice.key)
        if pair is self._pair and (identity := self._split.get(IDENTITY)):
            identity.demand = Demand(identity.meter, rows_to_feed(identity.meter, frames))
            demands.append(identity.demand)
        return demands

    def save(self) -> None:
        """Add what was fed to the measurements."""
        for key, split in self._split.items():
            if split.demand:
                self._measurements.save(key, split.meter, split.demand.src, split.restored)
        for key in self._fed_whole:
            self._measurements.save_whole(key, self._pairing, self._whole[key])

    def finish(self, pvs_frames: int) -> tuple[dict[str, MetricResult], dict[str, Scored], list[Notice]]:
        metrics, scored, notices = {}, {}, []
        for choice in self._request.choices:
            try:
                meter = self._fed(choice)
                outcome = meter.finish()
            except NotApplicableError as error:
                _refuse_if_named(choice, error)
                notices.append(Notice("metric_skipped", f"{choice.key} was left out: {error}"))
                continue
            if in_rgb := self._in_rgb.get(choice.key):
                more = self._fed(in_rgb).finish()
                values, traces = {**outcome.values, **more.values}, {**outcome.traces, **more.traces}
                outcome = dataclasses.replace(outcome, values=values, traces=traces)
            fitted = None
            if model := self._request.models.get(choice.key):
                from framegauge.fitted.apply import mapped, model_info

                outcome, fitted = mapped(outcome, model), model_info(model)
            measured = metric_result(choice, outcome, meter.schedule, pvs_frames)
            metrics[choice.key] = dataclasses.replace(measured, model=fitted)
            scored[choice.key] = Scored(choice.metric, meter.schedule, outcome)
            notices += [notice for notice in outcome.warnings if notice not in notices]
        return metrics, scored, notices

    def close(self) -> None:
        for meter in (*(split.meter for split in self._split.values()), *self._whole.values()):
            meter.close()

    def _make(self, choice: Choice, context: Context) -> None:
        try:
            meter = choice.metric.meter(context, choice.options)
        except NotApplicableError as error:
            _refuse_if_named(choice, error)
            self._left_out[choice.key] = error
            if not self._splits(choice):
                self._measurements.save_whole(choice.key, self._pairing, error)
            return
        if self._splits(choice):
            assert isinstance(meter, RowMeter), f"{choice.key} is declared splittable"
            self._restore(choice.key, meter)
        else:
            self._whole[choice.key] = meter

    def _restore(self, key: str, meter: RowMeter) -> None:
        self._measurements.restore(key, meter)
        self._split[key] = _Split(meter, meter.known.copy())

    def _fed(self, choice: Choice) -> Meter:
        if split := self._split.get(choice.key):
            return split.meter
        found = self._left_out.get(choice.key) or self._measurements.whole(choice.key, self._pairing)
        if isinstance(found, NotApplicableError):
            raise found
        assert found is not None
        return found

    def _splits(self, choice: Choice) -> bool:
        return choice.metric.splits(self._request.align)

    def _pair_for(self, choice: Choice) -> Pair:
        if self._pair.rgb_twin and choice in self._in_rgb.values():
            return self._pair.rgb_twin
        return (choice.metric.prefers_full_range and self._pair.full_range_twin) or self._pair


def _refuse_if_named(choice: Choice, error: NotApplicableError) -> None:
    """A metric of the default set is left out. One that was asked for by name ends the comparison."""
    if choice.by_name:
        raise InputError(f"{choice.key} does not apply: {error}") from error

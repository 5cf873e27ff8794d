"""A comparison's meters under one pairing, and what each has yet to be fed."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from framegauge.engine.feeds import Feed
from framegauge.engine.measurements import Measurements, rows_to_feed
from framegauge.engine.outcomes import metric_result
from framegauge.engine.request import Request
from framegauge.errors import InputError, NotApplicableError
from framegauge.measure.meter import Context, Meter, Reader
from framegauge.measure.pairing import Pairing
from framegauge.measure.row_meter import RowMeter
from framegauge.registry import Choice
from framegauge.result import MetricResult, Notice
from framegauge.video.comparable import Pair
from framegauge_gpu import Array


class _RunsWholeError(Exception):
    """The meter needs passes of its own over the whole of both videos."""


class Meters:
    def __init__(
        self,
        request: Request,
        pair: Pair,
        pairing: Pairing,
        context_of: Callable[[Pair, Pairing], Context],
        measurements: Measurements,
        *,
        done: Mapping[str, Meter] | None = None,
        only_split: bool = False,
    ) -> None:
        """`done` have been fed already. With `only_split`, those that cannot be measured in stretches are left out."""
        self._request, self._pair, self._measurements = request, pair, measurements
        self._pairing = pairing
        self._origin = pair.src.clip.start, pair.pvs.clip.start
        self._done = dict(done or {})
        self._meters: dict[str, Meter] = {}
        self._excuses: dict[str, NotApplicableError] = {}
        self._feeds: dict[str, Feed] = {}
        self._restored: dict[str, Array] = {}
        contexts: dict[int, Context] = {}  # one for each pair, so that its meters have `shared` in common
        for choice in request.choices:
            read = self._pair_for(choice)
            context = contexts.setdefault(id(read), context_of(read, pairing))
            self._make(choice, dataclasses.replace(context, run=_refuse) if only_split else context, only_split)

    @property
    def share_lacking(self) -> float:
        """Of its rows, for the row meter that lacks the most."""
        return max((1 - it.known.mean() for it in self._meters.values() if isinstance(it, RowMeter)), default=0.0)

    def feeds(self, pair: Pair, pvs_frames: range | None = None, *, steered: bool = False) -> list[Feed]:
        """For the meters that read `pair`. With `pvs_frames`, only for the rows that belong to those."""
        feeds = {}
        for choice in self._request.choices:
            meter = self._meters.get(choice.key)
            if meter and choice.key not in self._done and self._pair_for(choice) is pair:
                if isinstance(meter, RowMeter):
                    feeds[choice.key] = Feed(meter, rows_to_feed(meter, pvs_frames), steered=steered)
                else:
                    feeds[choice.key] = Feed(meter)
        self._feeds |= feeds
        return list(feeds.values())

    def standing(self, pairing: Pairing) -> dict[str, Meter]:
        """Those that were fed just what they would be under `pairing`."""
        same = pairing.measures_as(self._pairing) and list(pairing.events) == list(self._pairing.events)
        return {
            key: meter
            for key, meter in self._meters.items()
            if key in self._feeds
            and (same or not meter.uses_alignment)
            and np.array_equal(self._feeds[key].src, meter.schedule.src)
        }

    def save(self, but: Mapping[str, Meter] | None = None) -> None:
        """Add what the row meters have measured to the measurements."""
        for key, feed in self._feeds.items():
            if isinstance(feed.reader, RowMeter) and key not in (but or ()):
                self._measurements.save(key, feed.reader, feed.src, self._restored[key], self._origin)

    def finish(self, pvs_frames: int) -> tuple[dict[str, MetricResult], list[Notice]]:
        metrics, notices = {}, []
        for choice in self._request.choices:
            try:
                if choice.key in self._excuses:
                    raise self._excuses[choice.key]
                meter = self._meters[choice.key]
                outcome = meter.finish()
            except NotApplicableError as error:
                notices.append(Notice("metric_skipped", f"{choice.key} was left out: {_excused(choice, error)}"))
                continue
            fitted = None
            if model := self._request.models.get(choice.key):
                from framegauge.fitted.apply import mapped, model_info

                outcome, fitted = mapped(outcome, model), model_info(model)
            measured = metric_result(choice, outcome, meter.schedule, pvs_frames)
            metrics[choice.key] = dataclasses.replace(measured, model=fitted)
            notices += [notice for notice in outcome.warnings if notice not in notices]
        return metrics, notices

    def close(self) -> None:
        for meter in self._meters.values():
            meter.close()

    def _make(self, choice: Choice, context: Context, only_split: bool) -> None:
        if choice.key in self._done:
            self._meters[choice.key] = self._done[choice.key]
            return
        try:
            meter = choice.metric.meter(context, choice.options)
        except NotApplicableError as error:
            self._excuses[choice.key] = _excused(choice, error)
        except _RunsWholeError:
            pass
        else:
            if isinstance(meter, RowMeter):
                self._measurements.restore(choice.key, meter, self._origin)
                self._restored[choice.key] = meter.known.copy()
            if isinstance(meter, RowMeter) or not only_split:
                self._meters[choice.key] = meter
            else:
                meter.close()

    def _pair_for(self, choice: Choice) -> Pair:
        return (choice.metric.prefers_full_range and self._pair.full_range_twin) or self._pair


def _refuse(readers: Sequence[Reader]) -> None:
    raise _RunsWholeError


def _excused(choice: Choice, error: NotApplicableError) -> NotApplicableError:
    """`error`, for a metric of the default set. For one asked for by name, it ends the comparison."""
    if choice.by_name:
        raise InputError(f"{choice.key} does not apply: {error}") from error
    return error

"""Yonsei's own registration, for `--align native`: J.247 D.2.3."""

import numpy as np

from framegauge.align.exhaustive import Fit
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured, Reader
from framegauge.measure.metric import Options
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.repeats import repeated
from framegauge.metrics._ntt_yonsei.levels import IDENTITY, as_curve, gain_and_offset
from framegauge.metrics._ntt_yonsei.registration import Registration, register_by
from framegauge.metrics._ntt_yonsei.survey import HELD_BYTES, NativeSurvey, global_fit
from framegauge.metrics.yonsei.mapping import edge_rule
from framegauge.spool import Spool
from framegauge_gpu import Array
from framegauge_gpu.reference.j247.levels import apply_curve
from framegauge_gpu.reference.j247.yonsei import SHIFTS, edge_mask, edge_sample, sample_errors

SEARCH_SECONDS = 3.0
WINDOW_SECONDS = 2.0
SAMPLE_PIXELS = 512
STEPS_AT_ONCE = 256


def register(context: Context, options: Options) -> Registration:
    survey = NativeSurvey(context, options)
    fit = global_fit(survey, SEARCH_SECONDS)
    layout = context.whole_layout.overlap(fit.dx, fit.dy)
    view = View.of(layout, options)
    samples = _EdgeSamples(context, view, fit)
    context.run([samples])
    comparer = _EdgeErrors(survey, view, fit, samples.by_frame)
    context.run([comparer])
    valid = ~repeated(survey.of("pvs", "change"))
    delays, errors = comparer.best_delays(valid)
    steps = np.arange(len(valid))
    inside = valid & (steps + fit.dt >= 0) & (steps + fit.dt < survey.lengths["src"])
    shift = int(errors[inside].sum(axis=0).argmin())
    dx, dy = (
        whole + round(more * layout.width / view.width)
        for whole, more in zip((fit.dx, fit.dy), SHIFTS[shift], strict=True)
    )
    frames = np.clip(steps + delays[:, shift], 0, survey.lengths["src"] - 1)
    return register_by("yonsei", survey, dx, dy, fit.dt, lambda step, *_: (frames[step], errors[step, shift]))


def window_matches(errors: Array, valid: Array, half: int) -> Array:
    """Each step's best column of `errors` (steps, delays), whose middle column is the global delay.

    The windows that start at, centre on and end at a step each propose the delay with the least error over their
    valid frames. The step takes the one that suits it best, adjusted by at most one frame.
    """
    steps, count = np.arange(len(errors)), errors.shape[1]
    nearest_first = np.argsort(np.abs(np.arange(count) - count // 2), kind="stable")  # which settles ties
    running = np.cumsum(np.vstack([np.zeros(count, errors.dtype), errors[:, nearest_first] * valid[:, None]]), axis=0)
    proposed = []
    for before in (half, 0, 2 * half):
        start, stop = (np.clip(steps - before + length, 0, len(errors)) for length in (0, 2 * half + 1))
        proposed.append(nearest_first[(running[stop] - running[start]).argmin(axis=1)])
    adjusted = np.clip([delay + step for step in (0, -1, 1) for delay in proposed], 0, count - 1)
    chosen: Array = adjusted[errors[steps, adjusted].argmin(axis=0), steps]
    return chosen


class _EdgeSamples(Reader):
    """Reads the SRC alone, for some edge pixels of each frame."""

    def __init__(self, context: Context, view: View, fit: Fit) -> None:
        frames = np.arange(len(context.src_times))
        super().__init__(context, Schedule(np.zeros_like(frames), frames, fit.dx, fit.dy))
        self._view = view
        self.by_frame = Spool(HELD_BYTES)

    def measure(self, batch: Batch) -> Measured:
        luma, (border, least) = self._view.plane(batch.src, 0), edge_rule(self._view, self.context.src_fps)
        mask = self.backend.run(edge_mask, luma, border, least)
        places, lumas = self.backend.run(edge_sample, luma, mask, border, SAMPLE_PIXELS)
        return {"places": places, "lumas": lumas}

    def collect(self, batch: Batch, measured: Measured) -> None:
        for row in range(batch.size):
            self.by_frame.put(batch.first + row, [measured["places"][row], measured["lumas"][row]])


class _EdgeErrors(Reader):
    """Reads the PVS alone, for each step's error at each delay and each of SHIFTS around the global ones."""

    def __init__(self, survey: NativeSurvey, view: View, fit: Fit, samples: Spool) -> None:
        context = survey.context
        super().__init__(context, Schedule(survey.shown, np.zeros_like(survey.shown), fit.dx, fit.dy))
        reach = round(SEARCH_SECONDS * context.src_fps)
        self._delays = fit.dt + np.arange(-reach, reach + 1)
        self._view = view
        self._samples = samples
        gain, offset = gain_and_offset(fit.sums, context.whole_layout.depth)
        self._curve = self.backend.place(as_curve(gain * IDENTITY + offset))
        self._errors = Spool(HELD_BYTES)

    def measure(self, batch: Batch) -> Measured:
        backend, steps = self.backend, np.arange(batch.first, batch.rows.stop)
        frames = np.clip(np.add.outer(steps, self._delays), 0, len(self.context.src_times) - 1)
        near = [self._samples.get(frame) for frame in range(frames.min(), frames.max() + 1)]
        places, lumas = (backend.upload(rows) for rows in zip(*near, strict=True))
        luma = backend.run(apply_curve, self._view.plane(batch.pvs, 0), self._curve)
        return {"errors": backend.run(sample_errors, luma, places, lumas, backend.place(frames - frames.min()))}

    def collect(self, batch: Batch, measured: Measured) -> None:
        for step, errors in enumerate(measured["errors"], batch.first):
            self._errors.put(step, [errors.astype(np.int32)])

    def best_delays(self, valid: Array) -> tuple[Array, Array]:
        """Each step's delay and mean squared error under each shift, worked out a range at a time."""
        half = round(WINDOW_SECONDS * self.context.src_fps / 2)
        delays, least = np.zeros((len(valid), len(SHIFTS)), np.int64), np.zeros((len(valid), len(SHIFTS)))
        for first in range(0, len(valid), STEPS_AT_ONCE):
            steps = np.arange(first, min(first + STEPS_AT_ONCE, len(valid)))
            low, high = max(first - 2 * half, 0), min(steps[-1] + 2 * half + 1, len(valid))
            errors = np.stack([self._errors.get(step)[0] for step in range(low, high)])
            for shift in range(len(SHIFTS)):
                columns = window_matches(errors[:, :, shift], valid[low:high], half)[steps - low]
                delays[steps, shift], least[steps, shift] = self._delays[columns], errors[steps - low, columns, shift]
        return delays, least / SAMPLE_PIXELS

"""NTT's own alignment, for `--align native`: J.247 A.3."""

import functools
import math

import numpy as np

from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context, Measured
from framegauge.measure.metric import Options
from framegauge.metrics._ntt_yonsei.levels import gain_and_offset
from framegauge.metrics._ntt_yonsei.registration import Registration, register_by
from framegauge.metrics._ntt_yonsei.survey import NativeSurvey, global_fit
from framegauge_gpu import Array
from framegauge_gpu.reference.pictures.resample import area_reduce

MACRO_SECONDS = 10.0
BACK_SECONDS, FORWARD_SECONDS = 0.25, 2.0
THUMBNAIL_PIXELS = 96 * 72


class _ThumbnailSurvey(NativeSurvey):
    """The micro alignment compares thumbnails. Averaging removes noise, and an hour of them fits a temporary file."""

    def pixels_to_keep(self, batch: Batch) -> Measured:
        view = self.view
        scale = min(1.0, math.sqrt(THUMBNAIL_PIXELS / (view.width * view.height)))
        extent, size = (view.width, view.height), (math.ceil(view.width * scale), math.ceil(view.height * scale))
        src, pvs = (
            self.backend.run(area_reduce, view.plane(side, 0), 8, 1, 1, extent, size) for side in (batch.src, batch.pvs)
        )
        return {**super().pixels_to_keep(batch), "src thumbnail": src, "pvs thumbnail": pvs}

    def thumbnail(self, side: str, row: int) -> Array:
        return self.kept.get((f"{side} thumbnail", row))[0].astype(np.float32)


def register(context: Context, options: Options) -> Registration:
    survey = _ThumbnailSurvey(context, options)
    fit = global_fit(survey, MACRO_SECONDS)
    if fit.dx or fit.dy:
        survey = _ThumbnailSurvey(context, options, fit.dx, fit.dy)
    gain, offset = gain_and_offset(fit.sums, context.whole_layout.depth)
    recent = functools.lru_cache(round(6 * context.src_fps))(functools.partial(survey.thumbnail, "src"))

    def search(step: int, previous: int, counter: int) -> tuple[int, float]:
        frames = micro_candidates(previous, counter, (step + fit.dt, step), context.src_fps, survey.lengths["src"])
        differences = np.stack([recent(frame) for frame in frames.tolist()])
        differences -= gain * survey.thumbnail("pvs", step) + offset
        errors = np.einsum("ij,ij->i", differences, differences) / differences.shape[1]
        due = previous + counter + (step > 0)
        return int(min(frames[errors == errors.min()], key=lambda frame: abs(frame - due))), float(errors.min())

    return register_by("ntt", survey, fit.dx, fit.dy, fit.dt, search)


def micro_candidates(previous: int, counter: int, by_clock: tuple[int, ...], fps: float, src_frames: int) -> Array:
    """J.247 A.3, step 4: from 0.25 s before the pivot to 2 s after it.

    The annex's window alone never finds its way back after a stall or a blackout. So the frames around the one
    that was held, and around those that are due `by_clock`, are tried too.
    """
    back, forward = max(1, round(BACK_SECONDS * fps)), max(1, round(FORWARD_SECONDS * fps))
    window = previous + counter + np.arange(-back, forward + 1)
    around = np.add.outer([previous, *by_clock], np.arange(-back, back + 1))
    return np.unique(np.clip(np.append(window, around), 0, src_frames - 1))

"""Finds a logo, a clock or subtitles in the paired thumbnails: a fixed area that holds most of the error.

Coding leaves the mean of a thumbnail's box nearly as it was, so what is drawn over one video stands out there.
"""

import numpy as np

from framegauge.align.survey import Survey
from framegauge.measure.runs import spread_over
from framegauge.result import Area
from framegauge.video.ignored import ignored_samples, in_overlap
from framegauge_gpu import Array

SAMPLES = 32  # frames: an overlay that lasts is in several of them

# An overlay differs clearly somewhere, and reaches as far as it differs faintly.
CLEAR_LEVELS, FAINT_LEVELS = 10.0, 3.0  # ordinary coding moves a box's mean by less than either
CLEAR_OVER_NOISE, FAINT_OVER_NOISE = 10.0, 5.0  # and coarse coding by less than so many times its usual error
NOISE_QUANTILE = 0.7  # of a frame's errors, since an overlay leaves at least this much of the picture alone

LASTING = 0.2  # the share of the frames in which a place must differ, since subtitles come and go
LASTING_SECONDS = 0.8  # it must also differ for as long as the briefest subtitle, or it is a glitch
MOST_OF_A_CLIP = 0.75  # or for this much of a clip that is hardly longer
ABOVE_THE_REST = 2.5  # times the error of the worst places outside. Coding is worse in some areas too, but by degrees.
WORST_PLACES = 0.995  # the quantile that stands for those, so that a few stray places hide no overlay
LEAST_GAIN = 0.5  # under this most of the picture is gone, and what stands out is the part that is right
GAP = 2  # places this near are of one overlay, as words are
MOST_OF_THE_ERROR = 0.5  # with less in them, to ignore the areas would change the scores little
MOST_AREAS = 4  # a logo, a clock and two lines of text. More are scattered damage.


def find_overlays(survey: Survey, pvs_frames: Array, src_frames: Array) -> tuple[Area, ...]:
    """In the whole layout, with a margin. None of them lies in what is ignored already."""
    if not len(lit := np.flatnonzero(~survey.pvs.blank[pvs_frames])):
        return ()
    chosen = lit[spread_over(len(lit), SAMPLES)]
    context, shift = survey.context, (survey.schedule.dx, survey.schedule.dy)
    ignored = in_overlap(context.whole_ignored, context.whole_layout, *shift)
    counted = ~ignored_samples(ignored, survey.src.shape, survey.src.box)
    errors = _errors(survey, pvs_frames[chosen], src_frames[chosen]) * counted
    if errors.max() < CLEAR_LEVELS:
        return ()
    noise = np.quantile(errors[:, counted], NOISE_QUANTILE, axis=1).reshape(-1, 1, 1)
    clear = errors > np.maximum(CLEAR_LEVELS, CLEAR_OVER_NOISE * noise)
    share = np.clip(LASTING_SECONDS * context.pvs_fps / len(lit), LASTING, MOST_OF_A_CLIP)
    if not (lasting := clear.mean(axis=0) >= share).any():
        return ()
    faint = (errors > np.maximum(FAINT_LEVELS, FAINT_OVER_NOISE * noise)).mean(axis=0) >= LASTING
    energy, boxes, inside = np.square(errors).mean(axis=0), [], np.zeros(survey.src.shape, bool)
    for box in sorted(_boxes(faint, lasting), key=lambda box: -energy[box].sum())[:MOST_AREAS]:
        if not inside[box].all():
            boxes.append(box)
            inside[box] = True
    if inside.mean() > 1 - NOISE_QUANTILE or energy[inside].sum() <= MOST_OF_THE_ERROR * energy.sum():
        return ()
    least = ABOVE_THE_REST**2 * np.quantile(energy[~inside], WORST_PLACES)
    return tuple(_in_pixels(survey, *box) for box in boxes if energy[box].max() > least)


def _errors(survey: Survey, pvs_frames: Array, src_frames: Array) -> Array:
    """Their sizes in 8-bit levels, less a change of levels. That is fitted again without what stands out."""
    src, pvs = survey.src.pictures(src_frames), survey.pvs.pictures(pvs_frames)
    errors: Array = np.abs(pvs - src)
    for _ in range(2 if errors.max() >= CLEAR_LEVELS else 0):
        usual = errors <= np.quantile(errors, 0.8)  # overlays seldom cover more than the rest
        terms = np.stack([src[usual], np.ones(np.count_nonzero(usual))])
        gain, offset = np.linalg.lstsq(terms @ terms.T, terms @ pvs[usual])[0].tolist()
        if gain < LEAST_GAIN:
            return np.zeros_like(errors)
        errors = np.abs(pvs - (gain * src + offset))
    return errors


def _boxes(faint: Array, clear: Array) -> list[tuple[slice, slice]]:
    """Round each group of `faint` places that has a `clear` one, with one place to spare."""
    from scipy import ndimage

    groups, _ = ndimage.label(ndimage.maximum_filter(faint, (GAP + 1, 2 * GAP + 1)))
    boxes = ndimage.find_objects(groups * ndimage.maximum_filter(faint, 3))
    return [boxes[group - 1] for group in np.unique(groups[clear])]


def _in_pixels(survey: Survey, rows: slice, columns: slice) -> Area:
    """A box at a thumbnail's end takes in the pixels that are too few for another."""
    layout, schedule = survey.layout, survey.schedule
    (left, right), (top, bottom) = (
        (max(int(shift), 0) + span.start * box, max(int(shift), 0) + (side if span.stop == lines else span.stop * box))
        for span, box, lines, side, shift in zip(
            (columns, rows),
            survey.src.box,
            survey.src.shape[::-1],
            (layout.width, layout.height),
            (schedule.dx, schedule.dy),
            strict=True,
        )
    )
    return Area(left, top, right - left, bottom - top)

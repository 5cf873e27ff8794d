"""`--align auto`: finds from the pictures the shift, the SRC frame that each PVS frame shows, and the levels.

The frame counts and timestamps predict a pairing, under which the metrics measure while `Survey` takes thumbnails.
`coarse_path` then places each frame roughly, `Evidence` weighs the SRC frames near that, `PathSearch` finds the
cheapest way through them, `LagTest` takes back what is only the encoder's lag, and `read_path` names the events. Where
the pictures confirm the prediction, both searches are skipped.
"""

import dataclasses

import numpy as np

from framegauge.align.aligner import Aligner
from framegauge.align.geometry.mask import without_mask
from framegauge.align.geometry.overlays import find_overlays
from framegauge.align.geometry.placement_check import check_placement
from framegauge.align.geometry.shift import find_shift
from framegauge.align.levels import fit_levels, initial_levels
from framegauge.align.same_content import may_be_coarse_encode, show_same_content
from framegauge.align.survey import Survey
from framegauge.align.time.cadences import Cadence, all_cadences, predicted_cadences
from framegauge.align.time.coarse import coarse_path
from framegauge.align.time.duplicates import Duplicates
from framegauge.align.time.evidence import LAG, Evidence, PathFit
from framegauge.align.time.lag import LagTest
from framegauge.align.time.path import Path, PathSearch, confirms
from framegauge.align.time.prediction import Prediction
from framegauge.align.time.timeline import read_path, showings_of_best_fits
from framegauge.errors import NoMatchError
from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.measure.runs import widened
from framegauge.result import Notice
from framegauge_gpu import Array

SHIFT_ROUNDS = 2  # the second finds what the borders of a large shift hid from the first
SUSPECTED_FRAMES = 12  # an encoder's lag may hide so many frames of an event, so near one none is forgiven
CONTRARY_EVIDENCE = 0.1  # against a frame's pair. Noise alone gives less.
CONTRADICTED_SHARE = 0.1  # fewer frames with such evidence are the edges of events, and no reason for a warning
FAINT_MARGIN = 0.2  # with less evidence against the SRC frames beside its pair, a frame could show any of them
TOO_FAINT = Notice(
    "alignment_unsure", "too little of the SRC's faint picture is in the PVS to check the pairing, or that they match"
)


class AutoAligner(Aligner):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._cadences, unknown = predicted_cadences(context), Duplicates.of(np.zeros(len(context.src_times), bool))
        prediction, dx, dy = Prediction.of(self._cadences, unknown), context.pairing.dx, context.pairing.dy
        guess = read_path(context, prediction.cadences, prediction.path, prediction.path.frames == NO_FRAME, unknown)
        self.guess = dataclasses.replace(guess, dx=dx, dy=dy)
        self.survey = Survey(context, prediction.frames, dx, dy)
        self.readers = [self.survey]

    def conclude(self) -> Pairing:
        survey, shift_notices = self._unshifted_survey()
        unmasked = survey
        if masked := without_mask(survey):
            self._context.run([survey := masked])
        duplicates = Duplicates.of(survey.src.same_as_before())
        prediction = Prediction.of(self._cadences, duplicates)
        coarse = coarse_path(survey, prediction)
        evidence = Evidence(survey, prediction.frames, coarse, initial_levels(survey, coarse))
        cadences, path, lagging = _likeliest_path(survey, evidence, prediction)
        fit = evidence.fit(path.frames)
        inside = path.frames != NO_FRAME
        foreign = ~inside | (fit.foreign if (inside & ~fit.foreign).any() else False)
        if not show_same_content(survey, np.flatnonzero(~foreign), path.frames[~foreign]):
            if prediction.is_whole and may_be_coarse_encode(survey, prediction.frames):
                return dataclasses.replace(self.guess, warnings=[TOO_FAINT])
            raise NoMatchError(
                "the videos don't seem to match: the PVS shows nothing of the SRC. "
                "To compare them frame by frame all the same, use --align none"
            )
        pairing = read_path(self._context, cadences, path, foreign, duplicates)
        as_guessed = prediction.is_whole and np.array_equal(path.frames, prediction.frames)
        paired = np.flatnonzero(pairing.matched != NO_FRAME)
        levels, scale = fit_levels(survey, paired, pairing.matched[paired]), 1 << (survey.layout.depth - 8)
        placement = check_placement(survey, paired, pairing.matched[paired])
        self.unconfirmed = bool(np.mean(fit.margin[paired] - fit.excess[paired] < FAINT_MARGIN) > 0.5)
        self.error = float(np.median(fit.error[paired]))
        return dataclasses.replace(
            pairing,
            showings=showings_of_best_fits(pairing, fit.error),
            dx=survey.schedule.dx,
            dy=survey.schedule.dy,
            gain=levels.gain,
            offset=levels.offset * scale,
            warnings=[
                *_unsure_notices(fit, paired, lagging, _among_duplicates(pairing.matched, duplicates), as_guessed),
                *shift_notices,
                *([masked.notice] if masked else []),
                *levels.notices(scale),
                *placement.warnings,
            ],
            seems_misplaced=placement.suspect,
            overlays=find_overlays(survey if masked and masked.has_bars else unmasked, paired, pairing.matched[paired]),
        )

    def _unshifted_survey(self) -> tuple[Survey, list[Notice]]:
        """The first survey, or where the picture is shifted another, of the overlap. Also any doubt about that."""
        survey = self.survey
        for _ in range(SHIFT_ROUNDS):
            shift = find_shift(survey)
            if shift.dx == shift.dy == 0:
                break
            dx, dy = survey.schedule.dx + shift.dx, survey.schedule.dy + shift.dy
            if not shift.sure:
                message = f"a shift of dx={dx}, dy={dy} fits a little better, but too little to be taken"
                return survey, [Notice("shift_unsure", message)]
            survey = Survey(self._context, survey.expected, dx, dy)
            self._context.run([survey])
        return survey, []


def _likeliest_path(survey: Survey, evidence: Evidence, prediction: Prediction) -> tuple[list[Cadence], Path, Array]:
    """The cadences, the path, and the PVS frames that fit another path better only because the encoder lags."""
    if prediction.is_whole and confirms(evidence.bands(), prediction.frames):
        return prediction.cadences, prediction.path, np.zeros(len(prediction.frames), bool)
    cadences, lag = all_cadences(prediction.cadences, evidence.best_frames), LagTest(survey, evidence)
    best = _best_path(evidence, cadences, len(survey.src))
    if prediction.is_whole and lag.explains_all(best, prediction.frames):
        path = prediction.path
    else:
        path = lag.without_lag(best, cadences)
    return cadences, path, path.frames != best.frames


def _best_path(evidence: Evidence, cadences: list[Cadence], src_frames: int) -> Path:
    """First find the events that stand above the coding noise, and then find just where they are."""

    def search(suspected: Array | None) -> Path:
        paths = PathSearch(cadences, src_frames)
        for band in evidence.bands(suspected):
            paths.feed(band)
        return paths.path()

    sure = search(None)
    eventful = _departures(sure, cadences) & evidence.informative  # a slate's own edges are exact already
    return search(widened(eventful, SUSPECTED_FRAMES)) if eventful.any() else sure


def _departures(path: Path, cadences: list[Cadence]) -> Array:
    """The PVS frames that follow the one before otherwise than the files predict."""
    inside = np.flatnonzero(path.frames != NO_FRAME)
    cadence = cadences[path.cadence[inside[0]]]
    departs = np.zeros(len(path.frames), bool)
    departs[inside[1:]] = np.diff(path.frames[inside]) != (cadence.steps[inside[1:]] if cadence.predicted else 1)
    return departs


def _among_duplicates(matched: Array, duplicates: Duplicates) -> Array:
    """The frames that show one of a run of duplicates. Any of them will do, unless the PVS shows nothing else."""
    runs_shown = duplicates.pictures(matched[matched != NO_FRAME])
    among: Array = (duplicates.first[matched] < duplicates.last[matched]) & (runs_shown > 1)
    return among


def _unsure_notices(
    fit: PathFit, paired: Array, lagging: Array, among_duplicates: Array, as_guessed: bool
) -> list[Notice]:
    """Where the predicted pairing is confirmed, a little lag is no reason for doubt, and nor is a still scene."""
    contradicted = lagging[paired] | (fit.excess[paired] > (2 * LAG if as_guessed else CONTRARY_EVIDENCE))
    undecided = (fit.margin[paired] < FAINT_MARGIN) & ~(among_duplicates[paired] | as_guessed)
    if contradicted.mean() <= CONTRADICTED_SHARE and undecided.mean() <= 0.5:
        return []
    message = (
        f"{np.count_nonzero(contradicted | undecided)} of {len(paired)} PVS frames fit another SRC frame about as "
        "well or better, so the pairing and its events may be some frames off"
    )
    return [Notice("alignment_unsure", message)]

"""The interface of an alignment mode."""

import dataclasses
from collections.abc import Sequence

from framegauge.align.survey import SourceSurvey, Survey
from framegauge.align.time.speed import speed_by_position
from framegauge.measure.meter import Context
from framegauge.measure.pairing import Pairing
from framegauge.measure.records import RecordingReader


class Aligner:
    """Pairs frames by position. Subclasses look at the pictures.

    The metrics measure under `guess` while `readers` gather evidence from the same decode. They measure again
    only where `conclude` gives other pairs.
    """

    unconfirmed = False
    """After `conclude`: whether most frames fit their pair's neighbours as well, as in a still or a wrong scene."""
    error = 0.0
    """After `conclude`: the median squared error of the pairs' thumbnails, where it has looked at them."""
    survey: Survey
    """The one of `readers` that has the SRC's thumbnails."""

    def __init__(self, context: Context) -> None:
        guess = Pairing.by_position(len(context.src_times), len(context.pvs_times))
        self.guess = dataclasses.replace(guess, speed=speed_by_position(context))
        self.survey = SourceSurvey(context)
        self.readers: Sequence[RecordingReader] = [self.survey]

    def conclude(self) -> Pairing:
        """Raises `InputError` where the videos do not match."""
        return self.guess

"""The interface of an alignment mode."""

import dataclasses
import importlib
from collections.abc import Sequence

from framegauge.align.extent import rate_notices
from framegauge.align.notices import length_notices, option_notices
from framegauge.align.survey import SourceSurvey, Survey
from framegauge.align.time.speed import speed_by_position
from framegauge.measure.meter import Context
from framegauge.measure.pairing import Pairing
from framegauge.measure.records import RecordingReader

# `native` leaves each J.247 model to register the videos itself; the other metrics take `auto`.
_MODULES = {"auto": "auto", "native": "auto", "constant": "constant", "none": "aligner"}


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


class Unaligned(Aligner):
    """`--align none`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        lengths = len(context.src_times), len(context.pvs_times)
        notices = [*length_notices(*lengths), *rate_notices(context, "--align none"), *option_notices(context)]
        self.guess = dataclasses.replace(self.guess, warnings=notices)


ALIGNER = Unaligned


def make_aligner(context: Context) -> Aligner:
    aligner: Aligner = importlib.import_module(f"framegauge.align.{_MODULES[context.align]}").ALIGNER(context)
    return aligner

"""The modes of `--align`. `auto` has a module of its own."""

import dataclasses

from framegauge.align.aligner import Aligner
from framegauge.align.auto import AutoAligner
from framegauge.align.exhaustive import ShiftReader, best_fit
from framegauge.align.extent import Extent
from framegauge.align.notices import length_notices, option_notices, rate_notices
from framegauge.measure.meter import Context
from framegauge.measure.pairing import Pairing
from framegauge.result import Notice


def make_aligner(context: Context) -> Aligner:
    """`native` leaves each J.247 model to register the videos itself, and the other metrics take `auto`."""
    modes = {"auto": AutoAligner, "native": AutoAligner, "constant": ConstantAligner, "none": Unaligned}
    return modes[context.align](context)


class Unaligned(Aligner):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        lengths = len(context.src_times), len(context.pvs_times)
        notices = [*length_notices(*lengths), *rate_notices(context, "--align none"), *option_notices(context)]
        self.guess = dataclasses.replace(self.guess, warnings=notices)


class ConstantAligner(Aligner):
    """One delay and one shift for the whole video, found by the search of ITU-T J.340."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._search = ShiftReader(context, Extent.of(context))
        self.readers = (self._search, self.survey)

    def conclude(self) -> Pairing:
        context, extent = self._search.context, self._search.extent
        fit, _ = best_fit(self._search)
        warnings = [*rate_notices(context, "--align constant"), *option_notices(context)]
        if fit.sums.pvs_is_flat:  # it shows nothing to line up
            return dataclasses.replace(self.guess, warnings=warnings)
        if extent.ends_at(fit.dx, fit.dy, fit.dt):
            message = f"the best shift is at the limit of {extent}; --align auto looks further"
            warnings.append(Notice("shift_at_limit", message))
        return dataclasses.replace(
            Pairing.by_position(len(context.src_times), len(context.pvs_times), fit.dt),
            dx=fit.dx,
            dy=fit.dy,
            gain=float(fit.sums.gain),
            offset=float(fit.sums.offset),
            speed=self.guess.speed,
            warnings=warnings,
        )

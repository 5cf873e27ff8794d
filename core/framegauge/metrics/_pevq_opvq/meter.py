"""The meter that PEVQ and OPVQ build on: J.247 B.1.8 to B.1.10 and B.1.12, a window at a time."""

from collections.abc import Mapping, Sequence

import numpy as np

from framegauge.measure.batch import SIDES, Batch, Pictures
from framegauge.measure.meter import Context, Measured, Outcome, require_side
from framegauge.measure.metric import Option, Options
from framegauge.measure.schedule import Schedule
from framegauge.metrics._j247.frames import SIZE_OPTION, View
from framegauge.metrics._j247.limits import outside_range
from framegauge.metrics._j247.repeats import BORDER
from framegauge.metrics._j247.window_meter import WindowMeter
from framegauge.metrics._j247.windows import WORST_WINDOW, pool_windows
from framegauge.metrics._pevq_opvq.colour import correction_curve
from framegauge.metrics._pevq_opvq.mapping import COEFFICIENTS, flash_reward, predicted_dmos, rewards
from framegauge.metrics._pevq_opvq.window import INDICATORS, HeldWindow, Shape, pooled
from framegauge.result import Notice
from framegauge_gpu import Array, array_module
from framegauge_gpu.reference.j247.levels import LEVELS, level_counts
from framegauge_gpu.reference.j247.pevq_registration import NUDGES, nudge, nudge_errors
from framegauge_gpu.reference.pictures.resample import to_8_bit

OPTIONS = (
    SIZE_OPTION,
    Option("colour_correction", bool, True, "Match the PVS's histograms to the SRC's before measuring"),
)
_MEANINGS = {
    "luma": "Change in the luma's edginess",
    "chroma": "Change in the chroma's edginess",
    "omitted": "Motion that the PVS lost",
    "introduced": "Motion and flicker that the PVS added",
}
VALUES = {**_MEANINGS, **WORST_WINDOW}
TRACES = {"dmos": "The mapping applied to this frame's indicators alone", **_MEANINGS}

SMALLEST_CROP = 8
TOLERATED_REWARD = 0.25
TOLERATED_FLASH_REWARD = 0.005


def view_of(context: Context, options: Options) -> View:
    """The size at which the model sees frames. Its own registration starts from the unshifted pictures."""
    view = View.of(context.whole_layout if context.align == "native" else context.layout, options)
    require_side(2 * BORDER[view.format] + SMALLEST_CROP, view.width, view.height)
    return view


class IndicatorMeter(WindowMeter):
    """Gathers each window's histograms as it is decoded, and measures the window once it is whole."""

    stays_on_backend = frozenset(f"{side} {index}" for side in SIDES for index in range(3))

    def __init__(self, name: str, context: Context, options: Options, view: View, schedule: Schedule) -> None:
        super().__init__(context, schedule)
        self.name = name
        self.view = view
        self._nudging = context.align == "native"
        self._correcting = options["colour_correction"]
        layout, extent = context.whole_layout.overlap(schedule.dx, schedule.dy), (view.width, view.height)
        # The kernels repeat chroma themselves, unless a reduction or a nudge by half a sample comes first.
        as_decoded = extent == (layout.width, layout.height) and not self._nudging
        self._shape = Shape(extent, layout.chroma_step if as_decoded else (1, 1), BORDER[view.format])
        self._held = HeldWindow(context, self._shape, self.new_spool())
        self.start_window()

    def start_window(self) -> None:
        self._held.clear()
        self._counts = np.zeros((len(SIDES), 3, LEVELS), np.int64)

    def measure(self, batch: Batch) -> Measured:
        src, pvs = self._planes(batch.src), self._planes(batch.pvs)
        measured = {}
        if self._nudging:
            rows = array_module(src[0]).arange(batch.size)
            choices = self.backend.run(nudge_errors, src[0], pvs[0], rows, rows, self._shape.border).argmin(axis=1)
            pvs = [self.backend.run(nudge, stack, choices) for stack in pvs]
            measured["nudge"] = choices
        for side, planes in zip(SIDES, (src, pvs), strict=True):
            for index, stack in enumerate(planes):
                measured[f"{side} {index}"] = stack
                if self._correcting:
                    steps = self._shape.chroma_step if index else (1, 1)
                    counts = self.backend.run(level_counts, stack, *steps, self._shape.extent, self._shape.border)
                    measured[f"{side} {index} counts"] = counts
        return measured

    def hold(self, measured: Measured) -> Measured:
        self._held.add(*([measured[f"{side} {index}"] for index in range(3)] for side in SIDES))
        if self._correcting:
            self._counts += [[measured[f"{side} {i} counts"].sum(axis=0) for i in range(3)] for side in SIDES]
        return {name: numbers for name, numbers in measured.items() if not name.startswith(SIDES)}

    def measure_window(self) -> Measured:
        curves = None
        if self._correcting:
            src, pvs = self._counts
            curves = np.stack([correction_curve(src[index], pvs[index], chroma=index > 0) for index in range(3)])
        return self._held.release(curves)

    def flush(self) -> None:
        super().flush()
        # Gives up any file, which only a next window would use.
        self._held = HeldWindow(self.context, self._shape, self.new_spool())

    def finish(self) -> Outcome:
        return self.outcome()

    def outcome(
        self,
        own_values: Sequence[Mapping[str, float]] = (),
        own_traces: Mapping[str, Array] | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[Notice] = (),
    ) -> Outcome:
        """The result, with a model's own indicators (for each window, and for each row) mapped beside the four."""
        coefficients = COEFFICIENTS[self.view.format]
        traces = {name: self.collected(name) for name in INDICATORS}
        values = [pooled({name: trace[window] for name, trace in traces.items()}) for window in self.windows]
        for window, own in zip(values, own_values, strict=False):
            window.update(own)
        traces.update(own_traces or {})
        frame_dmos = predicted_dmos({name: np.nan_to_num(trace) for name, trace in traces.items()}, coefficients)
        return pool_windows(
            self.schedule,
            self.windows,
            [float(predicted_dmos(window, coefficients)) for window in values],
            values,
            {"dmos": frame_dmos, **traces},
            [*self.view.notes, *notes, *self._nudge_notes()],
            [
                *self._reward_warnings(values),
                *self._flash_warnings(values),
                *warnings,
                *self._reach_warnings(),
            ],
        )

    def _planes(self, pictures: Pictures) -> list[Array]:
        if self._shape.chroma_step == (1, 1):
            return list(self.view.planes(pictures))
        chroma = [self.backend.run(to_8_bit, stack, pictures.layout.depth) for stack in (pictures.cb, pictures.cr)]
        return [self.view.plane(pictures, 0), *chroma]

    def _nudge_notes(self) -> list[str]:
        if not self._nudging:
            return []
        counts = np.bincount(self.collected("nudge"), minlength=len(NUDGES))
        if not counts[1:].any():
            return ["Its own search of ±1 pixel shifted no frame."]
        dx, dy = NUDGES[1 + int(counts[1:].argmax())]
        shifted = f"{counts[1:].sum()} of {counts.sum()} frames"
        # A nudge moves the PVS back; a result's (dx, dy) says where in the SRC the PVS looks.
        return [f"Its own search of ±1 pixel shifted {shifted}, most often by dx {-dx}, dy {-dy}."]

    def _reach_warnings(self) -> list[Notice]:
        dx, dy = self.context.pairing.dx, self.context.pairing.dy
        if not self._nudging or max(abs(dx), abs(dy)) * self.view.width / self.context.whole_layout.width <= 1:
            return []
        message = (
            f"The picture is shifted by dx {dx}, dy {dy}, beyond the reach of {self.name}'s own registration, "
            "so the shift counts as damage; --align auto removes it."
        )
        return [Notice("native_registration_differs", message)]

    def _flash_warnings(self, values: Sequence[Mapping[str, float]]) -> list[Notice]:
        """The jump that ends a freeze is not judged: the annex foresees it, and charges for the freeze."""
        shown = self.context.pairing.scored[self.schedule.pvs]
        judged = np.append([True, True], np.diff(shown) != 0)
        introduced, coefficients = self.collected("introduced"), COEFFICIENTS[self.view.format]
        for window, indicators in zip(self.windows, values, strict=True):
            reward = flash_reward(introduced[window][1:], judged[window][1:], coefficients)
            if reward > TOLERATED_FLASH_REWARD:
                cause = (
                    f"change that the SRC lacks, such as a flash or a blackout, takes `introduced` to "
                    f"{indicators['introduced']:.3g}, for which B-96 adds {reward:.2f}"
                )
                return [outside_range(self.name, cause)]
        return []

    def _reward_warnings(self, values: Sequence[Mapping[str, float]]) -> list[Notice]:
        each = (rewards(window, COEFFICIENTS[self.view.format]) for window in values)
        gains = max(each, key=lambda gains: sum(gains.values()))
        if sum(gains.values()) <= TOLERATED_REWARD:
            return []
        where = " in one window" if len(values) > 1 else ""
        message = (
            f"{self.name} is too kind here: J.247's mapping rewards some damage, and added "
            f"{sum(gains.values()):.2f} points{where}, most of them for `{max(gains, key=gains.__getitem__)}`."
        )
        return [Notice("damage_rewarded", message)]

"""What the models' own registrations start from, and are checked against."""

import numpy as np

from framegauge.measure.meter import Context, Reader
from framegauge.measure.pairing import NO_FRAME
from framegauge.measure.schedule import Schedule
from framegauge.result import Notice
from framegauge_gpu import Array

SAME_RATE = 0.002
TOLERATED_DISAGREEMENT = 0.05


class WholeVideoReader(Reader):
    """Reads both videos whole, side by side. The shorter one's last frame fills its remaining rows."""

    def __init__(self, context: Context, shown: Array, dx: int = 0, dy: int = 0) -> None:
        self.shown = shown
        """The PVS frame of each step."""
        self.lengths = {"src": len(context.src_times), "pvs": len(shown)}
        rows = np.arange(max(self.lengths.values()))
        src, steps = (np.minimum(rows, length - 1) for length in self.lengths.values())
        super().__init__(context, Schedule(shown[steps], src, dx, dy))

    def of(self, side: str, name: str) -> Array:
        """What was collected under `"{side} {name}"`, for that video's own frames."""
        return self.collected(f"{side} {name}")[: self.lengths[side]]


def frames_on_screen(context: Context) -> Array:
    """The PVS frame on screen in each of the SRC's frame periods, less those that `skip_unmatched` leaves out."""
    shown = _by_the_clock(context)
    kept: Array = shown[~context.pairing.skipped[shown]]
    return kept


def _by_the_clock(context: Context) -> Array:
    """Where the pictures confirm it."""
    times = context.pvs_times
    if abs(context.pvs_fps / context.src_fps - 1) < SAME_RATE or _mislabelled(context):
        gaps = np.append(np.rint(np.diff(times) * context.pvs_fps), 1).astype(np.int64)
        return np.repeat(np.arange(len(times)), np.maximum(np.minimum(gaps, context.pairing.showings), 1))
    periods = max(1, round((times[-1] + 1 / context.pvs_fps) * context.src_fps))
    slack = 0.25 / max(context.src_fps, context.pvs_fps)  # for timestamps rounded by a container
    shown: Array = np.searchsorted(times, np.arange(periods) / context.src_fps + slack) - 1
    return shown


def _mislabelled(context: Context) -> bool:
    """Whether the PVS is the SRC's frames under another rate. Equal counts alone may come from `max_frames`."""
    if len(context.pvs_times) != len(context.src_times):
        return False
    pace = len(context.pairing.steps()) / max(len(context.pairing.frames()), 1)
    return abs(pace - 1) <= abs(pace - context.src_fps / context.pvs_fps)


def disagreement(name: str, context: Context, pvs: Array, matching: Array, src_moving: Array) -> list[Notice]:
    """The annex's search is short-sighted, and a wrong pairing reads as damage. The shared one is a second opinion."""
    picture = np.cumsum(src_moving)
    shared = context.pairing.matched[pvs]
    wrong = np.count_nonzero((shared != NO_FRAME) & (np.abs(picture[shared] - picture[matching]) > 1))
    shown = context.pairing.steps().pvs
    left_out = np.count_nonzero((shown < pvs[0]) | (shown > pvs[-1]))
    share = (wrong + left_out) / (len(pvs) + left_out)
    if share <= TOLERATED_DISAGREEMENT:
        return []
    message = (
        f"{name}'s own registration pairs {share:.0%} of the frames otherwise than --align auto does, "
        "so its score may count wrong pairs as damage, or miss some."
    )
    return [Notice("native_registration_differs", message)]

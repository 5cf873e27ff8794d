"""The warnings that follow from a pairing, whichever mode made it."""

from collections.abc import Sequence

import numpy as np

from framegauge.measure.meter import Context
from framegauge.measure.pairing import NO_FRAME, Pairing
from framegauge.result import Event, Notice
from framegauge.text import percent
from framegauge.warning_codes import ResultCode

PLACES_NAMED = 5  # keeps a warning to a line or two; the result has every event
NOTICEABLE_SPEED = 0.01  # 24 fps for 23.976 is not worth a warning

_EVENT_WARNINGS: dict[str, tuple[ResultCode, str]] = {
    "drop": ("frames_dropped", "the PVS leaves out {frames} of the SRC"),
    "freeze": ("frames_frozen", "the PVS is frozen for {frames}"),
    "unmatched": ("frames_foreign", "the PVS shows nothing of the SRC for {frames}, {scoring}"),
    "rewind": ("frames_replayed", "the PVS goes back by {frames}"),
}


def pairing_notices(pairing: Pairing) -> list[Notice]:
    notices, skipped = list(pairing.warnings), np.count_nonzero(pairing.skipped)
    scoring = "left out of the scores" if skipped else "scored against what it missed"
    for kind, (code, text) in _EVENT_WARNINGS.items():
        if events := [event for event in pairing.events if event.kind == kind]:
            frames = _frames(sum(event.frames for event in events))
            notices.append(Notice(code, f"{text.format(frames=frames, scoring=scoring)}, {_places(events)}"))
    if events := [event for event in pairing.events if event.kind == "rate_change"]:
        ratios = " or ".join(list(dict.fromkeys(f"{event.ratio:.4g}" for event in events))[:PLACES_NAMED])
        notices.append(Notice("rate_change", f"the PVS has {ratios} times the SRC's frame rate, {_places(events)}"))
    if abs(pairing.speed - 1) > NOTICEABLE_SPEED:
        message = f"the PVS plays at {pairing.speed:.4g} times the SRC's speed; its bit rate counts over the SRC's time"
        notices.append(Notice("speed_differs", message))
    if pairing.dx or pairing.dy:
        message = f"the PVS's picture is shifted (dx {pairing.dx}, dy {pairing.dy}), and is measured on the overlap"
        notices.append(Notice("shifted", message))
    if unscored := np.count_nonzero(pairing.scored == NO_FRAME) - skipped:
        message = f"{unscored} of {len(pairing.matched)} PVS frames have no SRC frame and are not scored"
        notices.append(Notice("frames_unmatched", message))
    if pairing.coverage < 1:
        notices.append(Notice("low_coverage", f"the PVS shows {percent(pairing.coverage)} of the SRC in motion"))
    return notices


def length_notices(src_frames: int, pvs_frames: int) -> list[Notice]:
    """A sign that pairing by position, as `--align none` does, may be wrong."""
    if src_frames == pvs_frames:
        return []
    lengths = f"the SRC has {_frames(src_frames)} and the PVS {pvs_frames}"
    return [Notice("lengths_differ", f"--align none pairs frames by position, but {lengths}")]


def rate_notices(context: Context, who: str) -> list[Notice]:
    """A constant delay means nothing between videos whose frames come at different rates."""
    if abs(context.pvs_fps / context.src_fps - 1) < NOTICEABLE_SPEED:
        return []
    rates = f"the SRC has {context.src_fps:.6g} fps and the PVS {context.pvs_fps:.6g}"
    return [Notice("rates_differ", f"{who} pairs frames by position, but {rates}")]


def option_notices(context: Context) -> list[Notice]:
    """For a mode that pairs by position."""
    ignored = (
        (context.options["skip_unmatched"], "--skip-unmatched", "unmatched frames"),
        (context.options["lower_rate"], "--lower-rate", "another frame rate"),
    )
    return [
        Notice("option_ignored", f"{flag} has no effect, since --align {context.align} does not look for {what}")
        for given, flag, what in ignored
        if given
    ]


def _frames(count: int) -> str:
    return f"{count} frame" if count == 1 else f"{count} frames"


def _places(events: Sequence[Event]) -> str:
    named = ", ".join(str(event.pvs_frame) for event in events[:PLACES_NAMED])
    more = f" and {len(events) - PLACES_NAMED} more" if len(events) > PLACES_NAMED else ""
    return f"at PVS frame{'s' * (len(events) > 1)} {named}{more}"

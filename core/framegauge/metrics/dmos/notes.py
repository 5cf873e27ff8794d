"""What a result says of its main loss, of the viewing that it assumed, and of input that is unlike the rated video."""

from collections.abc import Mapping

from framegauge.measure.cause import CAUSE
from framegauge.measure.meter import Context
from framegauge.metrics.dmos.picture import FITTED_HEIGHTS, Features, default_distance

FEWEST_LINES = 360
LOWEST_FPS = 20
SHORTEST_SECONDS = 1.0
FARTHEST_HEIGHTS = 4.8
"""Of a 2160-line picture."""
ENHANCED = 0.02
"""A mean overshoot of ADM. No rated encode with NEG features has half of it."""
CAUSES = {
    "coding": "coding",
    "colour": "colour",
    "structure": "added structure",
    "banding": "banding",
    "flicker": "flicker",
    "time": "timing",
}
"""The word for each part."""
SLIGHT_LOSS = 4.95
"""No part is blamed for a DMOS above this."""


def cause_notes(values: Mapping[str, float]) -> list[str]:
    worst = min(CAUSES, key=values.__getitem__)
    return [f"{CAUSE}mostly {CAUSES[worst]}."] if values[worst] < SLIGHT_LOSS else []


def viewing_notes(context: Context, distance: float, distance_ratio: float) -> list[str]:
    layout, seconds = context.whole_layout, len(context.src_times) / context.src_fps
    notes = [f"Viewed at {distance:.3g} picture heights, for {layout.height} lines."]
    if min(layout.width, layout.height) < FEWEST_LINES:
        notes.append(
            f"The picture is very small, at {layout.width}x{layout.height}. The model was fitted on 2160 lines, and "
            "scores this as a part of such a screen."
        )
    if not 1 - 1e-9 <= distance_ratio <= FARTHEST_HEIGHTS / FITTED_HEIGHTS + 1e-9:
        nearest = default_distance(layout.height)
        notes.append(
            f"That is outside the fitted distances, which at this size are {nearest:.3g} to "
            f"{nearest * FARTHEST_HEIGHTS / FITTED_HEIGHTS:.3g} heights."
        )
    if seconds < SHORTEST_SECONDS:
        notes.append("The model was fitted on clips of 5 to 10 s, and not on stills or on less than a second.")
    elif context.src_fps < LOWEST_FPS:
        notes.append(f"The SRC has {context.src_fps:.3g} frames a second; the rated sources had 24 to 120.")
    if layout.transfer in ("PQ", "HLG"):
        notes.append("HDR is measured by its code values. One of the eight fitted experiments was HDR.")
    return notes


def enhancement_notes(features: Features) -> list[str]:
    if features.adm2_overshoot.mean() <= ENHANCED:
        return []
    return [
        "The PVS looks sharpened, or has more contrast than the SRC. No rated encode was like that, and what goes "
        "beyond the SRC counts as damage."
    ]

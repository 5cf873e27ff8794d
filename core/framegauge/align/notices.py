"""The warnings that follow from a pairing, whichever mode made it."""

import numpy as np

from framegauge.align.pairing import NO_FRAME, Pairing
from framegauge.result import Notice


def pairing_notices(pairing: Pairing) -> list[Notice]:
    notices = list(pairing.warnings)
    if unscored := np.count_nonzero(pairing.scored == NO_FRAME):
        message = f"{unscored} of {len(pairing.matched)} PVS frames have no SRC frame and are not scored"
        notices.append(Notice("frames_unmatched", message))
    if pairing.coverage < 1:
        percent = np.floor(pairing.coverage * 1000) / 10
        notices.append(Notice("low_coverage", f"the PVS shows {percent:g}% of the SRC in motion"))
    return notices

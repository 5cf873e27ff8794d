"""What a round of measuring is told. A plan never changes: verifying a round gives the result, or a better plan."""

from dataclasses import dataclass

from framegauge.comparable.planner import Findings
from framegauge.measure.pairing import Pairing
from framegauge.video.tracks.track import Observed


@dataclass(frozen=True)
class Plan:
    findings: Findings
    """How the pictures are cropped and converted."""
    observed: tuple[Observed, Observed] = (Observed(), Observed())
    """Of the SRC and the PVS, in the rounds so far."""
    src_clip: tuple[int, int] | None = None
    """The SRC frames that a range of the PVS shows, once the pictures have been searched for them."""
    pairing: Pairing | None = None
    """None until the aligner has decided. Such a round gathers its evidence, and measures the likely pairs."""
    cuts: tuple[int, ...] = ()
    """The SRC frames that start a shot. They are found together with the pairing."""
    lacking: float = 1.0
    """The share of the frames that are still to be measured, by the metrics that can be split."""
    parts: int = 1
    """Among how many workers a round is shared."""

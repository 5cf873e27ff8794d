"""Which patterns, under which metrics, make up an encoder's artefact profile (Punchihewa 2009, §7.1)."""

from collections.abc import Mapping
from dataclasses import dataclass

from framegauge.patterns.pattern import Pattern


@dataclass(frozen=True)
class Probe:
    """A pattern, and what to read from it once it is encoded."""

    label: str
    """Unique in the profile, and safe as a file's name."""
    pattern: Pattern
    metric: str
    artefacts: Mapping[str, str]
    """For each of the metric's values that belongs in the profile, its title. In all, lower is better."""


PROFILE = (
    Probe("radial", Pattern("radial"), "blockiness", {"b1": "Blockiness (B1)"}),
    Probe("rings", Pattern("rings"), "blur_ringing", {"blur": "Edge blur", "ringing": "Ringing"}),
    Probe(
        "honeycomb",
        Pattern("honeycomb"),
        "colour_bleed",
        {"chb": "Hue bleed (CHB)", "chs": "Hue shift (CHS)", "csb": "Saturation bleed (CSB)"},
    ),
    Probe(
        "colour-rings-iso",
        Pattern("colour-rings", iso_luminance=True),
        "blur_ringing",
        {"cb_blur": "Cb blur", "cr_blur": "Cr blur", "cb_ringing": "Cb ringing", "cr_ringing": "Cr ringing"},
    ),
)

"""The Psytechnics full-reference model (ITU-T J.247 Annex C)."""

from framegauge.measure.metric import Metric
from framegauge.metrics._j247.frames import SIZE_OPTION
from framegauge.metrics._j247.windows import WORST_WINDOW
from framegauge.metrics.psytechnics.meter import PsytechnicsMeter

_SPATIAL = {
    "pyr_snr1": "PyrSNR1: signal-to-noise ratio of a coarse band, after colour adaptation and the CSF, in dB",
    "pyr_snr2": "PyrSNR2: the same for a fine band",
    "edge_error": "EdgeError: how much the two Canny edge maps differ, from 0 to 1",
    "blur": "Blur: DCT coefficients that the PVS lost, from 0 to 100",
    "block_dist": "BlockDist: how unevenly the Cr error falls on 8×8 blocks",
    "spatial_comp": "SpatialComp: how often the PVS's luma changes direction, in percent",
}

METRIC = Metric(
    name="psytechnics",
    summary="Viewers' rating as the Psytechnics model predicts it (ITU-T J.247 Annex C)",
    unit="DMOS",
    range=(1, 5),
    higher_is_better=True,
    sees_frame_rate=True,
    meter=PsytechnicsMeter,
    own_registration=True,
    values={
        **_SPATIAL,
        "t1": "T1: the freezes' own rating, from 1 to 5, where 5 is no freeze",
        "skip": "SkipPerCentStDev: the dropped frames' own rating, from 4.60 to 4.87",
        **WORST_WINDOW,
    },
    traces={
        "dmos": "The rating from this frame's spatial indicators and its window's freezes and drops",
        **_SPATIAL,
        "frozen": "1 where the picture is frozen",
        "skipped": "SRC frames dropped just before this one",
    },
    options=(SIZE_OPTION,),
)

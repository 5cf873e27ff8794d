"""framegauge's own opinion score for HD and UHD: coding, colour, added structure, banding, flicker and timing."""

from framegauge.measure.metric import Metric, Option
from framegauge.metrics._j247.windows import WORST_WINDOW
from framegauge.metrics.dmos.meter import DmosMeter

DISTANCE_OPTION = Option(
    "distance",
    float,
    None,
    "The viewing distance in picture heights. By default 1.5 for 2160 lines, 3 for 1080 and 4.5 for 720",
    minimum=0.25,
    maximum=200,
)

PICTURE_PARTS = {
    "coding": "the luma's lost detail, as from coding and scaling",
    "colour": "lost, shifted or coarse colour",
    "structure": "added noise, ringing and blocks",
    "banding": "added banding",
    "flicker": "flicker",
}

METRIC = Metric(
    name="dmos",
    summary="Viewers' opinion of HD and UHD video, from the picture at its own size and from freezes, drops and rate",
    unit="DMOS",
    range=(1, 5),
    higher_is_better=True,
    sees_frame_rate=True,
    meter=DmosMeter,
    options=(DISTANCE_OPTION,),
    values={
        "picture": "The picture's part: the DMOS without freezes, drops or a lower frame rate",
        "time": "The time's part: the DMOS if every picture were perfect",
        **{part: f"The DMOS if the only damage were {damage}" for part, damage in PICTURE_PARTS.items()},
        "adm2": "Detail kept, with no credit for sharpening",
        "vif_scale3": "Visual information fidelity at the coarsest scale, with no credit for added contrast",
        "chroma_error": "RMS error of Cb and Cr together, at a sixteenth of the size, in 8-bit levels",
        "chroma_edges": "RMS of the steps added to Cb and Cr, at an eighth of the size",
        "noise": "RMS of the steps added to the luma, at full size",
        "blocks": "RMS of the steps added to the luma, at an eighth of the size",
        "contours": "RMS of the steps added to the luma where the SRC is smooth, at an eighth of the size",
        "added_cambi": "The PVS's CAMBI less the SRC's, on a sample of the pixels",
        "flashes": "RMS change of brightness from frame to frame that the SRC does not have",
        "motion": "The SRC's change from frame to frame, as it would be at 60 fps",
        "distance": "The viewing distance that was assumed, in picture heights",
        **WORST_WINDOW,
    },
    traces={
        "dmos": "DMOS of the frame, marked down where its picture stays too long",
        "picture": "DMOS of the frame's picture alone",
        "adm2": "Detail kept",
        "vif_scale3": "Visual information fidelity at the coarsest scale",
        "motion": "The SRC's motion, as it would be at 60 fps",
        **{part: f"DMOS of the frame if the only damage were {damage}" for part, damage in PICTURE_PARTS.items()},
    },
)

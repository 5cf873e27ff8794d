"""framegauge's own opinion score for HD and UHD: ADM, VIF and motion at the SRC's size, and the playback's timing."""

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
        "adm2": "Detail kept, with no credit for sharpening",
        "vif_scale3": "Visual information fidelity at the coarsest scale, with no credit for added contrast",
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
    },
)

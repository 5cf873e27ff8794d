"""Netflix's banding index, by libvmaf."""

from framegauge.errors import NotApplicableError
from framegauge.measure.meter import Context, Outcome, require_side
from framegauge.measure.metric import Metric, Option, Options
from framegauge.metrics._libvmaf.meter import LibvmafMeter
from framegauge.metrics._libvmaf.pooling import meanings, pooled

# Found by trying libvmaf 3.2. On a wider shape than this it writes outside its buffers.
WIDEST_SHAPE = 8
SHORTEST_SIDE = 16
LONGER_SIDE = 216
WIDTH_PLUS_HEIGHT = 6092
"""Its window grows with the picture, and may be at most 65 pixels."""


class CambiMeter(LibvmafMeter):
    def __init__(self, context: Context, options: Options) -> None:
        width, height, halved = context.layout.width, context.layout.height, options["high_res_speedup"] != "off"
        require_side(SHORTEST_SIDE, width, height)
        if max(width, height) < LONGER_SIDE or width > WIDEST_SHAPE * height:
            need = f"a side of at least {LONGER_SIDE} pixels, and a width of at most {WIDEST_SHAPE} times the height"
            raise NotApplicableError(f"it needs {need}, and sees {width}x{height}")
        if width + height > WIDTH_PLUS_HEIGHT and not halved:
            raise NotApplicableError(f"at {width}x{height}, libvmaf needs cambi:high_res_speedup=2160")
        speedup = {"cambi_high_res_speedup": options["high_res_speedup"]} if halved else {}
        super().__init__(context, "cambi", {"cambi_eotf": options["eotf"], **speedup})

    def finish(self) -> Outcome:
        traces, version = self.logged()
        (frames,) = traces.values()  # options change its name
        values = pooled(frames)
        return Outcome(values["mean"], values, {"cambi": frames}, notes=[version])


METRIC = Metric(
    name="cambi",
    summary="Banding in the PVS: Netflix's contrast-aware multiscale banding index, by libvmaf",
    unit="",
    range=(0, None),
    higher_is_better=False,
    meter=CambiMeter,
    options=(
        Option("eotf", str, "bt1886", "The display's transfer function", choices=("bt1886", "pq")),
        Option(
            "high_res_speedup",
            str,
            "off",
            "Halve pictures of at least this many lines at 16:9",
            choices=("off", "1080", "1440", "2160"),
        ),
    ),
    values=meanings("CAMBI"),
    traces={"cambi": "Banding"},
)

"""CAMBI for a batch, as `cambi` and VMAF v1 take it, and the options that tell it of the encode."""

import re

from framegauge.errors import InputError, NotApplicableError
from framegauge.measure.batch import Batch
from framegauge.measure.meter import Context
from framegauge.measure.metric import Option, Options
from framegauge.result import OptionValue
from framegauge_gpu import Array
from framegauge_gpu.reference.vmaf import cambi

AS_COMPARED, AUTO = "compared", "auto"
SPEEDUP_LINES = (1080, 1440, 2160)
LONGER_SIDE, SHORTEST_SIDE = 216, 16
"""The least that libvmaf takes. In a smaller picture the window is too small to hold two bands."""


class _SizeOption(Option):
    def parse(self, text: str) -> OptionValue:
        if text not in (AS_COMPARED, AUTO) and not re.fullmatch(r"[1-9][0-9]{0,4}x[1-9][0-9]{0,4}", text):
            raise InputError(f"option {self.name} is a size such as 1280x720, {AUTO} or {AS_COMPARED}, not {text!r}")
        return text


ENCODE_OPTIONS = (
    _SizeOption(
        "enc_size",
        str,
        AS_COMPARED,
        "The size of the encode, at which CAMBI looks for banding: WIDTHxHEIGHT, `auto` for the PVS's own, "
        "or `compared` for the size that it was scaled to",
    ),
    Option(
        "enc_bitdepth",
        str,
        AS_COMPARED,
        "The depth of the encode; under 10, CAMBI discounts dithering. `auto` is the PVS's own, "
        "and `compared` the depth that it was promoted to",
        choices=(AS_COMPARED, AUTO, *map(str, range(6, 17))),
    ),
)


class Banding:
    """Raises `NotApplicableError` for a size that it cannot measure. `options` has those of ENCODE_OPTIONS.

    A picture with as many pixels as `speedup_lines` have at 16:9 is halved. `least_luminance` is in cd/m².
    """

    def __init__(
        self,
        context: Context,
        options: Options,
        *,
        eotf: str = "bt1886",
        speedup_lines: int = 0,
        least_luminance: float = 0.0,
    ) -> None:
        layout, own_size = context.layout, _own_size(context)
        own_depth = layout.pvs_depth or layout.depth
        self.size = _encode_size(options["enc_size"], (layout.width, layout.height), own_size)
        depth = options["enc_bitdepth"]
        self.depth = layout.depth if depth == AS_COMPARED else own_depth if depth == AUTO else int(depth)
        width, height = self.size
        halved = 0 < speedup_lines**2 * 16 // 9 <= width * height
        window = cambi.window_side(width, height, halved)
        _check_size(width, height, window)
        visible = cambi.visible_codes(eotf, least_luminance)
        self._settings = cambi.Settings(width, height, self.depth < cambi.DEPTH, halved, window, *visible)
        self.notes: list[str] = []
        """For the meter's outcome, where the PVS was converted or the options were given."""
        own = f"{own_size[0]}x{own_size[1]} at {own_depth} bits"
        taken = f"CAMBI took the encode to be {width}x{height} at {self.depth} bits"
        if self.size != _encode_size(AUTO, (layout.width, layout.height), own_size) or self.depth != own_depth:
            self.notes.append(f"{taken}. The PVS is {own}, which enc_size=auto:enc_bitdepth=auto would pass on.")
        elif (options["enc_size"], options["enc_bitdepth"]) != (AS_COMPARED, AS_COMPARED):
            self.notes.append(f"{taken}.")

    def measure(self, batch: Batch) -> Array:
        """Each frame's CAMBI with no cap, still on the backend."""
        pvs, settings = batch.pvs, self._settings
        return pvs.shared(
            ("cambi", settings), lambda: pvs.backend.run(cambi.banding, pvs.y, pvs.layout.depth, settings)
        )


def _own_size(context: Context) -> tuple[int, int]:
    """How many of the PVS's own pixels the compared picture spans."""
    layout, whole, crop = context.layout, context.whole_layout, context.pvs_recipe.crop
    return round(crop.width * layout.width / whole.width), round(crop.height * layout.height / whole.height)


def _encode_size(option: str, compared: tuple[int, int], own: tuple[int, int]) -> tuple[int, int]:
    """As in libvmaf, an encode that is wider or higher than the compared picture is measured as compared."""
    width, height = compared if option == AS_COMPARED else own if option == AUTO else map(int, option.split("x"))
    return (width, height) if width <= compared[0] and height <= compared[1] else compared


def _check_size(width: int, height: int, window: int) -> None:
    if max(width, height) < LONGER_SIDE or min(width, height) < SHORTEST_SIDE:
        need = f"a side of at least {LONGER_SIDE} pixels and none under {SHORTEST_SIDE}"
        raise NotApplicableError(f"CAMBI needs {need}, and sees {width}x{height}")
    if window > cambi.WIDEST_WINDOW:
        raise NotApplicableError(f"at {width}x{height}, CAMBI's window would be over {cambi.WIDEST_WINDOW} pixels")

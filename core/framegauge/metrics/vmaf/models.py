"""libvmaf's built-in models, and the picture sizes that each can take."""

from framegauge.errors import NotApplicableError
from framegauge.measure.metric import Option
from framegauge.result import OptionValue
from framegauge.video.frames import Layout
from framegauge_gpu.reference.adm import SHORTEST_SIDE

V0_MODELS = ("v0.6.1", "v0.6.1neg", "4k_v0.6.1", "4k_v0.6.1neg")
# The shortest side of a chroma plane, by viewing condition. The limits here were found by trying libvmaf 3.2, which
# checks few of them: it crashes, or reads outside the picture and returns what it finds.
_V1_CHROMA_SIDE = {"3d0h": 80, "5d0h": 133, "1d5h_2160": 80, "3d0h_2160": 159}
V1_MODELS = {f"v1.0.16_{rate}{viewing}": side for rate in ("", "hfr_") for viewing, side in _V1_CHROMA_SIDE.items()}
V1_LONGER_SIDE = 216
V1_WIDEST_SHAPE = 8

SHORT_NAMES = {"neg": "v0.6.1neg", "4k": "4k_v0.6.1", "v1": "v1.0.16_3d0h"}


class _ModelOption(Option):
    def parse(self, text: str) -> OptionValue:
        name = text.lower().removeprefix("vmaf_")
        return super().parse(SHORT_NAMES.get(name, name))


MODEL_OPTION = _ModelOption(
    "model",
    str,
    V0_MODELS[0],
    "One of libvmaf's built-in models, with or without `vmaf_` in front; `neg`, `4k` and `v1` are short for three",
    choices=(*V0_MODELS, *V1_MODELS),
)


def check_size(model: str, layout: Layout) -> None:
    """Raises `NotApplicableError` where libvmaf cannot be trusted with pictures of this size."""
    if need := _unmet_need(model, layout):
        raise NotApplicableError(f"model {model} needs {need}, and the picture is {layout.width}x{layout.height}")


def _unmet_need(model: str, layout: Layout) -> str | None:
    width, height = layout.width, layout.height
    if model not in V1_MODELS:
        return f"at least {SHORTEST_SIDE} pixels a side" if min(width, height) < SHORTEST_SIDE else None
    least_width, least_height = (V1_MODELS[model] * step for step in layout.chroma_step)
    if max(width, height) < V1_LONGER_SIDE and max(least_width, least_height) < V1_LONGER_SIDE:
        return f"a side of at least {V1_LONGER_SIDE} pixels, and no less than {least_width}x{least_height}"
    if width < least_width or height < least_height:
        return f"at least {least_width}x{least_height} pixels"
    if width > V1_WIDEST_SHAPE * height:
        return f"a width of at most {V1_WIDEST_SHAPE} times the height"
    return None

"""Which features a model takes: one of libvmaf's built-in models, or one from a file."""

import json
from dataclasses import dataclass

from framegauge.errors import InputError
from framegauge.measure.option_files import FileOption, FileValue
from framegauge.metrics.vmaf.bindings.library import LibvmafError
from framegauge.metrics.vmaf.bindings.prediction import check_usable
from framegauge.metrics.vmaf.extractors import Extractor
from framegauge.metrics.vmaf.model_file import features_in
from framegauge.result import OptionValue


@dataclass(frozen=True)
class Model:
    name: str
    extractors: tuple[Extractor, ...]
    libvmaf_only: tuple[str, ...] = ()
    """The features and options that only libvmaf knows."""

    @property
    def source(self) -> str | bytes:
        """As libvmaf loads it, which is not with a byte order mark or in UTF-16."""
        return json.dumps(json.loads(self.name.content)).encode() if isinstance(self.name, FileValue) else self.name

    def notes(self, lines: int) -> list[str]:
        """For a picture of so many lines. A model takes a pixel to look as large as on the screen that it is for."""
        if isinstance(self.name, FileValue):
            return [f"The model file's SHA-256 is {self.name.sha256}."]
        heights, own_lines = _viewing(self.name)
        note = f"Viewed at {heights * own_lines / lines:.3g} picture heights, for {lines} lines."
        if lines != own_lines:
            screen = f"{own_lines * 16 // 9}x{own_lines}"
            note += f" The model is for a {screen} screen at {heights:g} heights; --display {screen} scales to that."
        return [note]

    def using(self, name: str) -> list[Extractor]:
        return [extractor for extractor in self.extractors if extractor.name == name]


def _v0(gain_limit: float) -> tuple[Extractor, ...]:
    adm = Extractor("adm").with_options(adm_enhn_gain_limit=gain_limit)
    return adm, Extractor("motion"), Extractor("vif").with_options(vif_enhn_gain_limit=gain_limit)


def _v1(heights: float, lines: int, prescale: float, hfr: bool) -> tuple[Extractor, ...]:
    cambi, chroma, adm, motion = map(Extractor, ("cambi", "speed_chroma", "adm", "motion"))
    chroma = chroma.with_options(speed_sigma_nn=0.19, speed_nn_floor=0.1, speed_weight_var_mode=5, speed_max_val=45)
    adm = adm.with_options(adm_csf_mode=2, adm_norm_view_dist=heights, adm_ref_display_height=lines)
    return (
        cambi.with_options(cambi_high_res_speedup=1080, cambi_vis_lum_threshold=0.06, cambi_max_val=17),
        chroma.with_options(speed_prescale=prescale, speed_prescale_method="nearest" if prescale == 1 else "bilinear"),
        adm.with_options(adm_enhn_gain_limit=1, adm_noise_weight=0.02, adm_dlm_weight=0.7, adm_min_val=0.5),
        motion.with_options(motion_max_val=18, motion_five_frame_window=hfr, motion_moving_average=hfr),
    )


_V1_VIEWING = {"3d0h": (3, 1080, 1), "5d0h": (5, 1080, 0.6), "1d5h_2160": (1.5, 2160, 1), "3d0h_2160": (3, 2160, 0.5)}
V0_MODELS = {f"{size}v0.6.1{neg}": _v0(1 if neg else 100) for size in ("", "4k_") for neg in ("", "neg")}
V1_MODELS = {
    f"v1.0.16_{rate}{name}": _v1(*viewing, hfr=bool(rate))
    for rate in ("", "hfr_")
    for name, viewing in _V1_VIEWING.items()
}
BUILT_IN = V0_MODELS | V1_MODELS
SHORT_NAMES = {"neg": "v0.6.1neg", "4k": "4k_v0.6.1", "v1": "v1.0.16_3d0h"}


def _viewing(name: str) -> tuple[float, int]:
    """The distance in heights, and the screen's lines, of a built-in model."""
    if name in V0_MODELS:
        return (1.5, 2160) if name.startswith("4k") else (3, 1080)
    return next(viewing[:2] for ending, viewing in _V1_VIEWING.items() if name.endswith(ending))


class _ModelOption(FileOption):
    def parse(self, text: str) -> OptionValue:
        name = text.lower().removeprefix("vmaf_")
        if name.endswith(".json"):
            return text
        if (name := SHORT_NAMES.get(name, name)) not in BUILT_IN:
            raise InputError(f"option {self.name} is one of {', '.join(BUILT_IN)}, or a .json file, not {text!r}")
        return name

    def checked(self, file: FileValue) -> FileValue:
        try:
            check_usable(find_model(file).source)
        except (ValueError, RecursionError, LibvmafError) as error:
            raise InputError(f"{file}: cannot be used as a VMAF model: {error}") from None
        return file


MODEL_OPTION = _ModelOption(
    "model",
    str,
    "v0.6.1",
    "One of libvmaf's built-in models, with or without `vmaf_` in front, or a model file whose name ends in `.json`; "
    "`neg`, `4k` and `v1` are short for three",
    choices=tuple(BUILT_IN),
)


def find_model(value: str) -> Model:
    """For a value of MODEL_OPTION. Raises `ValueError` for a file that is not a model."""
    if not isinstance(value, FileValue):
        return Model(value, BUILT_IN[value])
    found = [(feature, Extractor.of(feature, options)) for feature, options in features_in(json.loads(value.content))]
    extractors = tuple(dict.fromkeys(extractor for _, extractor in found if extractor))
    unknown = [name for feature, extractor in found for name in (extractor.unknown_options if extractor else [feature])]
    return Model(value, extractors, tuple(dict.fromkeys(unknown)))

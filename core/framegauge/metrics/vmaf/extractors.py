"""libvmaf's feature extractors: their options, and the names that these give to their features."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

# By extractor, each option's short name and default.
_OPTIONS: dict[str, dict[str, tuple[str, Any]]] = {
    "adm": {
        "adm_csf_mode": ("csf", 0),
        "adm_dlm_weight": ("dlmw", 0.5),
        "adm_enhn_gain_limit": ("egl", 100.0),
        "adm_min_val": ("min", 0.0),
        "adm_noise_weight": ("nw", 1 / 32),
        "adm_norm_view_dist": ("nvd", 3.0),
        "adm_ref_display_height": ("rdh", 1080),
    },
    "vif": {"vif_enhn_gain_limit": ("egl", 100.0)},
    "motion": {
        "motion_five_frame_window": ("mffw", False),
        "motion_max_val": ("mmxv", 10_000.0),
        "motion_moving_average": ("mma", False),
    },
    "cambi": {
        "cambi_eotf": ("ceot", "bt1886"),
        "cambi_high_res_speedup": ("hrs", 0),
        "cambi_max_val": ("cmxv", 1000.0),
        "cambi_vis_lum_threshold": ("vlt", 0.0),
        "enc_bitdepth": ("encbd", 0),
        "enc_height": ("ench", 0),
        "enc_width": ("encw", 0),
    },
    "speed_chroma": {
        "speed_kernelscale": ("ks", 1.0),
        "speed_max_val": ("mxv", 1000.0),
        "speed_nn_floor": ("nnf", 0.0),
        "speed_prescale": ("ps", 1.0),
        "speed_prescale_method": ("psm", "nearest"),
        "speed_sigma_nn": ("snn", 0.29),
        "speed_weight_var_mode": ("wvm", 0),
    },
}
MOTION_SAD = "VMAF_integer_feature_motion_sad_score"


def _integer(*names: str) -> dict[str, str]:
    return {f"integer_{name}": f"VMAF_integer_feature_{name}_score" for name in names}


# By extractor, each feature's name in libvmaf's log, and its name in a model file.
_FEATURES = {
    "adm": _integer("adm2", "aim", "adm3") | {f"integer_adm_scale{n}": f"integer_adm_scale{n}" for n in range(4)},
    "vif": _integer(*(f"vif_scale{scale}" for scale in range(4))),
    "motion": {MOTION_SAD: MOTION_SAD} | _integer("motion2", "motion3"),
    "cambi": {"cambi": "Cambi_feature_cambi_score"},
    "speed_chroma": {f"speed_chroma_{n}": f"Speed_chroma_feature_speed_chroma_{n}_score" for n in ("u", "v", "uv")},
}


@dataclass(frozen=True)
class Extractor:
    name: str
    changed: tuple[tuple[str, Any], ...] = ()
    """The options that are not at their defaults, in the order of their names."""

    @classmethod
    def of(cls, feature: str, options: Mapping[str, Any]) -> "Extractor | None":
        """The one that gives a model's feature. None for a feature that is not listed here."""
        names = [name for name, features in _FEATURES.items() if feature in features.values()]
        return cls(names[0]).with_options(**options) if names else None

    def with_options(self, /, **options: Any) -> "Extractor":
        """Raises `ValueError` for an option of the wrong type."""
        defaults = {key: default for key, (_, default) in _OPTIONS[self.name].items()}
        for key, value in options.items():
            if _kind(value) is None or _kind(value) != _kind(defaults.get(key, value)):
                raise ValueError(f"its option {key} cannot be {value!r}")
        given = sorted((dict(self.changed) | options).items())
        return Extractor(self.name, tuple((key, value) for key, value in given if value != defaults.get(key)))

    def __getitem__(self, option: str) -> Any:
        return dict(self.changed).get(option, _OPTIONS[self.name][option][1])

    @property
    def unknown_options(self) -> list[str]:
        return [key for key, _ in self.changed if key not in _OPTIONS[self.name]]

    @property
    def suffix(self) -> str:
        """What the options add to the name of each feature, as in `_egl_1`."""
        known = _OPTIONS[self.name]
        return "".join(f"_{known[key][0]}{_spelled(value)}" for key, value in self.changed)

    @property
    def names(self) -> dict[str, str]:
        """By each feature's name in libvmaf's log, the name that its C API takes."""
        return {
            short + self.suffix: short + self.suffix if self.changed else full
            for short, full in _FEATURES[self.name].items()
        }


def _kind(value: Any) -> str | None:
    return {bool: "switch", int: "number", float: "number", str: "text"}.get(type(value))


def _spelled(value: Any) -> str:
    return "" if value is True else f"_{value}" if isinstance(value, str) else f"_{value:g}"

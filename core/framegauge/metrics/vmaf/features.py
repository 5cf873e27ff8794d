"""What each of libvmaf's extractors gives, from framegauge's own kernels."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from framegauge.errors import NotApplicableError
from framegauge.measure.batch import Batch, Pictures
from framegauge.measure.meter import Context, Measured
from framegauge.measure.metric import Options
from framegauge.metrics import _features
from framegauge.metrics._banding import SPEEDUP_LINES, Banding
from framegauge.metrics.vmaf.extractors import MOTION_SAD, Extractor
from framegauge.result import Notice
from framegauge_gpu import Array
from framegauge_gpu.reference.vmaf import adm, cambi, speed, vif

Collected = Callable[[str], Array]


def only_libvmaf_has(lacking: str) -> NotApplicableError:
    return NotApplicableError(f"framegauge's kernels do not have the model's {lacking}; use engine=libvmaf")


class Features(ABC):
    """Those of one extractor. Raises `NotApplicableError` for options or a size that the kernels cannot take."""

    history = 0

    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        self.extractor = extractor
        self.notes: list[str] = []

    @abstractmethod
    def measure(self, batch: Batch) -> Measured: ...

    def entries(self, measured: Measured) -> Measured:
        return measured

    @abstractmethod
    def traces(self, collected: Collected) -> dict[str, Array]:
        """By their names in libvmaf's log, less the extractor's suffix."""

    def warnings(self, collected: Collected) -> list[Notice]:
        return []

    def require(self, met: bool, *options: str) -> None:
        if not met:
            raise only_libvmaf_has(", ".join(f"{option}={self.extractor[option]}" for option in options))


class Adm(Features):
    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        super().__init__(extractor, context, options)
        self._shape = context.layout.height, context.layout.width
        viewing = extractor["adm_norm_view_dist"], extractor["adm_ref_display_height"]
        known = {0: {(3.0, 1080): adm.WATSON_WEIGHTS}, 2: adm.V1_WEIGHTS}.get(extractor["adm_csf_mode"], {})
        self.require(viewing in known, "adm_csf_mode", "adm_norm_view_dist", "adm_ref_display_height")
        form = adm.Form(float(extractor["adm_enhn_gain_limit"]), known[viewing], with_added=True)
        self._detail = _features.SharedAdm(context, form)

    def measure(self, batch: Batch) -> Measured:
        return {"detail": self._detail.cubes(batch)}

    def entries(self, measured: Measured) -> Measured:
        return {"detail": adm.pooled(measured["detail"], *self._shape, self.extractor["adm_noise_weight"])}

    def traces(self, collected: Collected) -> dict[str, Array]:
        kept, added, present = collected("detail").T
        adm2, aim = (amount.sum(axis=0) / present.sum(axis=0) for amount in (kept, added))
        weight, least = self.extractor["adm_dlm_weight"], self.extractor["adm_min_val"]
        return {
            "integer_adm2": adm2,
            "integer_aim": aim,
            "integer_adm3": np.maximum(weight * adm2 + (1 - weight) * (1 - aim), least),
            **{f"integer_adm_scale{scale}": kept[scale] / present[scale] for scale in range(adm.SCALES)},
        }


class Vif(Features):
    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        super().__init__(extractor, context, options)
        limit = float(extractor["vif_enhn_gain_limit"])
        self._scales = {f"integer_vif_scale{n}": _features.SharedVif(context, n, limit) for n in range(vif.SCALES)}

    def measure(self, batch: Batch) -> Measured:
        return {name: fidelity.ratios(batch) for name, fidelity in self._scales.items()}

    def traces(self, collected: Collected) -> dict[str, Array]:
        return {name: collected(name) for name in self._scales}


class Motion(Features):
    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        super().__init__(extractor, context, options)
        hfr, averaged = "motion_five_frame_window", "motion_moving_average"
        self.require(extractor[hfr] == extractor[averaged], hfr, averaged)
        self.history = 2 if extractor[hfr] else 1

    def measure(self, batch: Batch) -> Measured:
        return {"change": _features.src_change(batch, self.history)}

    def traces(self, collected: Collected) -> dict[str, Array]:
        lag, change = self.history, np.minimum(collected("change"), self.extractor["motion_max_val"])
        change[:lag] = 0
        if lag == 1:
            motion2 = _features.lesser_change(change)
        else:  # the lesser of the frames on both sides; the first with a value has only a later one, the last its own
            motion2 = change.copy()
            motion2[2:-1] = change[3:]
            motion2[3:-1] = np.minimum(change[2:-2], change[4:])
        motion3 = motion2.copy()
        motion3[:lag] = change[: lag + 1][-1]
        if self.extractor["motion_moving_average"]:
            motion3[1:] = (motion3[1:] + motion3[:-1]) / 2
        return {MOTION_SAD: change, "integer_motion2": motion2, "integer_motion3": motion3}


def banding_for(extractor: Extractor, context: Context, options: Options) -> Banding:
    eotf, lines, light = (extractor[f"cambi_{name}"] for name in ("eotf", "high_res_speedup", "vis_lum_threshold"))
    return Banding(context, options, eotf=eotf, speedup_lines=lines, least_luminance=light)


class Cambi(Features):
    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        super().__init__(extractor, context, options)
        self.require(extractor["cambi_eotf"] in cambi.EOTFS, "cambi_eotf")
        self.require(extractor["cambi_high_res_speedup"] in (0, *SPEEDUP_LINES), "cambi_high_res_speedup")
        for option in ("enc_width", "enc_height", "enc_bitdepth"):
            self.require(not extractor[option], option)
        self._banding = banding_for(extractor, context, options)
        self.notes = self._banding.notes

    def measure(self, batch: Batch) -> Measured:
        return {"cambi": self._banding.measure(batch)}

    def traces(self, collected: Collected) -> dict[str, Array]:
        return {"cambi": np.minimum(collected("cambi"), self.extractor["cambi_max_val"])}


class Chroma(Features):
    """VMAF v1's `speed_chroma_uv`. It refuses a size at which libvmaf crashes, or never measures the chroma."""

    FIXED = (("kernelscale", 1), ("sigma_nn", 0.19), ("nn_floor", 0.1), ("weight_var_mode", 5))

    def __init__(self, extractor: Extractor, context: Context, options: Options) -> None:
        super().__init__(extractor, context, options)
        for name, value in self.FIXED:
            self.require(extractor[f"speed_{name}"] == value, f"speed_{name}")
        prescale, bilinear = extractor["speed_prescale"], extractor["speed_prescale_method"] == "bilinear"
        self.require(prescale == 1 or (bilinear and 0 < prescale < 1), "speed_prescale", "speed_prescale_method")
        layout, (step_x, step_y) = context.layout, context.layout.chroma_step
        shape = layout.height // step_y, layout.width // step_x
        self._settings = layout.depth, shape, float(prescale)
        if speed.patch_count(shape, prescale) <= speed.ELEMENTS:
            side = int(np.ceil((2 * speed.BLOCK * speed.REDUCTION - 0.5) / prescale))
            raise NotApplicableError(
                f"at {layout.width}x{layout.height} the chroma is too small for the model to measure, and "
                f"{side * step_x}x{side * step_y} is enough; --display 1920x1080 scales both videos to a screen"
            )

    def measure(self, batch: Batch) -> Measured:
        measured = {}
        for index, name in enumerate("uv", 1):
            measured[f"speed_{name}"], measured[f"singular_{name}"] = self._plane(batch.src, batch.pvs, index)
        return measured

    def _plane(self, src: Pictures, pvs: Pictures, index: int) -> tuple[Array, Array]:
        return pvs.shared(
            ("speed", index, self._settings),
            lambda: pvs.backend.run(speed.entropic_difference, src.plane(index), pvs.plane(index), *self._settings),
        )

    def traces(self, collected: Collected) -> dict[str, Array]:
        """`uv` is the mean of the planes that are singular in neither video. Exactly 0 is no value."""
        planes = {name: collected(f"speed_{name}") for name in "uv"}
        planes["uv"] = sum(planes.values()) / np.maximum(sum(collected(f"singular_{name}") == 0 for name in "uv"), 1)
        cap = self.extractor["speed_max_val"]
        return {f"speed_chroma_{name}": np.minimum(trace, cap) for name, trace in planes.items()}

    def warnings(self, collected: Collected) -> list[Notice]:
        """Where a plane is left out although one video has detail in it, as when the PVS has lost its colour."""
        unseen = np.any([collected(f"singular_{name}") == 1 for name in "uv"], axis=0)
        message = (
            f"in {unseen.sum()} of {len(unseen)} frames a chroma plane is flat in only one of the videos; "
            "VMAF v1 leaves such a plane out, so its score misses that change of colour"
        )
        return [Notice("chroma_not_measured", message)] if unseen.any() else []


BY_EXTRACTOR: dict[str, Callable[[Extractor, Context, Options], Features]] = {
    "vif": Vif,
    "adm": Adm,
    "motion": Motion,
    "cambi": Cambi,
    "speed_chroma": Chroma,
}

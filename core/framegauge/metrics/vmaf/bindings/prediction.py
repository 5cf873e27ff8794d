"""VMAF from features that are already known, by one of libvmaf's models."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial

from framegauge.metrics.vmaf.bindings.library import (
    Configuration,
    LibvmafError,
    c_locale,
    check,
    each_frame,
    library,
    start,
)
from framegauge_gpu import Array


def check_usable(model: str | bytes) -> None:
    with c_locale(), ExitStack() as held:
        lib = library()
        context, loaded = start(lib, model, Configuration(), held)
        if lib.vmaf_use_features_from_model(context, loaded):
            raise LibvmafError("libvmaf refuses an option's value, or lacks a feature, as it does the float ones")


def predict(model: str | bytes, features: Mapping[str, Array]) -> Array:
    """Each frame's score under a model as `start` takes it. `features` go by their names in libvmaf."""
    with c_locale(), ExitStack() as held:
        lib = library()
        context, loaded = start(lib, model, Configuration(), held)
        for name, values in features.items():
            take, doing = partial(lib.vmaf_import_feature_score, context, name.encode()), f"take {name}"
            for frame, value in enumerate(values.tolist()):
                check(take(value, frame), doing)
        frames = max(map(len, features.values()))
        return each_frame(partial(lib.vmaf_score_at_index, context, loaded), frames, "score these features")

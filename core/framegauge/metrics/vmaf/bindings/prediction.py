"""VMAF from features that are already known, by one of libvmaf's models."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from ctypes import CDLL, byref
from functools import partial

from framegauge.metrics.vmaf.bindings.library import (
    Configuration,
    Handle,
    LibvmafError,
    c_locale,
    check,
    each_frame,
    library,
    load_model,
)
from framegauge_gpu import Array


@contextmanager
def _started(model: str | bytes) -> Iterator[tuple[CDLL, Handle, Handle]]:
    """The library, a context and the model."""
    lib, context = library(), Handle()
    with c_locale(), ExitStack() as held:
        loaded = load_model(lib, model, held)
        check(lib.vmaf_init(byref(context), Configuration()), "start")
        held.callback(lib.vmaf_close, context)
        yield lib, context, loaded


def check_usable(model: str | bytes) -> None:
    with _started(model) as (lib, context, loaded):
        if lib.vmaf_use_features_from_model(context, loaded):
            raise LibvmafError("libvmaf refuses an option's value, or lacks a feature, as it does the float ones")


def predict(model: str | bytes, features: Mapping[str, Array]) -> Array:
    """Each frame's score under a model as `load_model` takes it. `features` go by their names in libvmaf."""
    with _started(model) as (lib, context, loaded):
        for name, values in features.items():
            take, doing = partial(lib.vmaf_import_feature_score, context, name.encode()), f"take {name}"
            for frame, value in enumerate(values.tolist()):
                check(take(value, frame), doing)
        frames = max(map(len, features.values()))
        return each_frame(partial(lib.vmaf_score_at_index, context, loaded), frames, "score these features")

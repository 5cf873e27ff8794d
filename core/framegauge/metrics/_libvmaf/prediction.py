"""VMAF from features that are already known, by one of libvmaf's models."""

from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import byref
from functools import partial

from framegauge.metrics._libvmaf.library import Configuration, Handle, c_locale, check, each_frame, library, load_model
from framegauge_gpu import Array


@c_locale()
def check_loads(model: str | bytes) -> None:
    with ExitStack() as held:
        load_model(library(), model, held)


@c_locale()
def predict(model: str | bytes, features: Mapping[str, Array]) -> Array:
    """Each frame's score under a model as `load_model` takes it. `features` go by their names in libvmaf."""
    lib, context = library(), Handle()
    with ExitStack() as held:
        loaded = load_model(lib, model, held)
        check(lib.vmaf_init(byref(context), Configuration()), "start")
        held.callback(lib.vmaf_close, context)
        for name, values in features.items():
            take, doing = partial(lib.vmaf_import_feature_score, context, name.encode()), f"take {name}"
            for frame, value in enumerate(values.tolist()):
                check(take(value, frame), doing)
        frames = max(map(len, features.values()))
        return each_frame(partial(lib.vmaf_score_at_index, context, loaded), frames, "score these features")

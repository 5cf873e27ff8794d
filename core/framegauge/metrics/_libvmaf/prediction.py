"""VMAF from features that are already known, by one of libvmaf's built-in models."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from ctypes import byref, c_double

import numpy as np

from framegauge.metrics._libvmaf.library import Configuration, Handle, check, library, load_model
from framegauge_gpu import Array

_WITHOUT_OPTIONS = re.compile(r"integer_(adm[23]|motion[23]|vif_scale\d)")


def predict(model: str, features: Mapping[str, Array]) -> Array:
    """Each frame's score under a model such as `v0.6.1neg`.

    `features` has the names of libvmaf's log, such as `integer_adm2_egl_1`. Those that the model does not take are
    ignored.
    """
    lib, context, score = library(), Handle(), c_double()
    with ExitStack() as held:
        loaded = load_model(lib, model)
        held.callback(lib.vmaf_model_destroy, loaded)
        check(lib.vmaf_init(byref(context), Configuration()), "start")
        held.callback(lib.vmaf_close, context)
        for name, values in features.items():
            full_name = _full_name(name).encode()
            for frame, value in enumerate(values.tolist()):
                check(lib.vmaf_import_feature_score(context, full_name, value, frame), f"take {name}")
        scores = np.empty(max(map(len, features.values())))
        for frame in range(len(scores)):
            check(lib.vmaf_score_at_index(context, loaded, byref(score), frame), f"score these features with {model}")
            scores[frame] = score.value
    return scores


def _full_name(name: str) -> str:
    """The log shortens the name of a feature that has no options, and libvmaf does not know it by that."""
    plain = _WITHOUT_OPTIONS.fullmatch(name)
    return f"VMAF_integer_feature_{plain[1]}_score" if plain else name

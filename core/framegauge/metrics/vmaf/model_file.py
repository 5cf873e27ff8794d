"""Checks a model in libvmaf's JSON format for what libvmaf takes on trust, and then crashes on or scores wrongly."""

from typing import Any

SVM_HEADER = ("svm_type", "kernel_type", "nr_class", "total_sv", "rho")


def features_in(document: Any) -> list[tuple[str, dict[str, Any]]]:
    """Each feature's name and options. Raises `ValueError`."""
    match document:
        case {"model_dict": {"feature_names": [*names], "model": str(svm)} as model} if names:
            options = model.get("feature_opts_dicts", [{}] * len(names))
        case {"0": {"model_dict": _}}:
            raise ValueError("it is a collection of bootstrapped models; give one of them")
        case _:
            raise ValueError("it has no model_dict with feature_names and a model")
    if not (_all_are(str, names, len(names)) and _all_are(dict, options, len(names))):
        raise ValueError("each feature needs a name, and an entry in feature_opts_dicts if any has one")
    scaling = [_all_are(int | float, model.get(key), len(names) + 1) for key in ("slopes", "intercepts")]
    if (norm := model.get("norm_type")) != "none" and not (norm == "linear_rescale" and all(scaling)):
        raise ValueError("its norm_type is none, or linear_rescale with slopes and intercepts for score and features")
    _check_svm(svm)
    return list(zip(names, options, strict=True))


def _check_svm(text: str) -> None:
    top, _, vectors = text.partition("\nSV\n")
    header = dict(line.strip().partition(" ")[::2] for line in top.splitlines())
    needed = SVM_HEADER if header.get("kernel_type") == "linear" else (*SVM_HEADER, "gamma")
    if missing := [key for key in needed if key not in header]:
        raise ValueError(f"its LIBSVM text has no {missing[0]}")
    if header["total_sv"] != str(len(vectors.strip().splitlines())):
        raise ValueError(f"its LIBSVM text does not have total_sv = {header['total_sv']} support vectors")


def _all_are(kind: Any, values: Any, count: int) -> bool:
    return isinstance(values, list) and len(values) == count and all(isinstance(value, kind) for value in values)

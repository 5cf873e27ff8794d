"""Pools the per-frame numbers into the parameters of J.247 A.4, and maps those to Q (A.5)."""

import math
from collections.abc import Mapping

from framegauge_gpu import Array

PSNR_CAP = 50.0
MOTION_RANGE = 2.0
"""What P3 and P4 may take off Q without a warning. Coding damage alone takes less."""

# Table A.2: a to g.
COEFFICIENTS = {
    "vga": (0.08902650, -0.50462008, -1.00336199, -0.01556439, -0.00130027, -280.38247290, 2.13943898),
    "cif": (0.10674316, -0.42102154, -0.95745108, -0.01931476, -0.00452231, -58.61923757, 1.38258338),
    "qcif": (0.11041146, -0.61015931, -1.37400776, -0.00123345, -0.12711221, -1.84263528, 1.43376451),
}


def hv_ratio(upright: Array, other: Array) -> Array:
    """J.247 (A-5)."""
    return (upright + 0.5) / (other + 0.5)


def spatial_parameters(psnr: Array, hv: Array, meb: Array, lme: Array) -> dict[str, float]:
    """P1 to P4 of one window. Its first frame has no motion, and a still image none at all."""
    return {
        "psnr": float(psnr.mean()),  # J.247
        "log_min_hv": math.log10(max(-hv.min(), 1.0)),  # J.247
        "ave_meb": float(meb[1:].mean()) if len(meb) > 1 else 0.0,  # J.247
        "fv_lme": float(lme[1:].std()) if len(lme) > 1 else 0.0,  # J.247
    }


def quality(parameters: Mapping[str, float], format: str) -> float:
    """J.247 (A-13)."""
    a, b, c, d, e, f, g = COEFFICIENTS[format]
    alpha = a * parameters["psnr"] + b * parameters["log_min_hv"] + c * parameters["ave_meb"] + d * parameters["fv_lme"]
    beta = e * math.log10(parameters["efl"])
    return alpha + beta - f * alpha * beta + g


def motion_cost(parameters: Mapping[str, float], format: str) -> float:
    """What P3 and P4 take off α. Neither has a bound, since (A-10) divides by the SRC's motion."""
    _, _, c, d, *_ = COEFFICIENTS[format]
    return -(c * parameters["ave_meb"] + d * parameters["fv_lme"])

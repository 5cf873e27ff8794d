"""Fitted models of format 1, which every release must read. Never change these files."""

import json
import math
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "fitted" / "format_1"
CUBIC_FILE, SIGMOIDS_FILE = _FOLDER / "cubic.json", _FOLDER / "sigmoids.json"
CUBIC, SIGMOIDS = (json.loads(path.read_text()) for path in (CUBIC_FILE, SIGMOIDS_FILE))


def cubic_dmos(psnr):
    u = (psnr - 20) / 20
    return 90 - 60 * u - 20 * u**3


def sigmoids_score(luma, chroma, introduced, **_):
    terms = (3, 0.2 * luma - 3), (1, chroma - 2), (0.5, 0.25 * introduced - 4)
    return 0.5 + sum(weight / (1 + math.exp(exponent)) for weight, exponent in terms)

"""From RGB, ICtCp, linear light or other primaries to YCbCr, by the equations of ITU-T H.273.

FFmpeg's scaler is off by up to 0.4% here, by depth and by range.
"""

import functools

import av
import numpy as np

from framegauge.samples import Samples
from framegauge.video.conversion.light import (
    ICTCP_FROM_LMS,
    are_other_primaries,
    between_primaries,
    to_light,
    to_signal,
)
from framegauge.video.conversion.matrix import from_rgb
from framegauge.video.frames import Layout
from framegauge.video.pixels import plane_arrays, ycbcr_levels
from framegauge_gpu import Array
from framegauge_gpu.reference.measures.itp import LMS_FROM_RGB

FINE_DEPTH = 16
HALVES_UP = 0.02
"""Lifts an exact half clear of float32's error, since H.273 rounds it up."""
STRIP_PIXELS = 1 << 15
"""So many at a time stay in the processor's cache."""


def goes_through_light(samples: Samples, layout: Layout) -> bool:
    other_primaries = are_other_primaries(samples.primaries, layout.primaries)
    return samples.matrix == "ictcp" or samples.transfer == "linear" or other_primaries


def planar_rgb(name: str, alpha: bool) -> str:
    """The planar format that holds all that this RGB format does."""
    bits, base = max(part.bits for part in av.VideoFormat(name).components), "gbrap" if alpha else "gbrp"
    if f"f{bits}" in name:
        return f"{base}f{bits}le" if name.startswith("gbr") else f"{base}f32le"
    return base if bits <= 8 else f"{base}{bits if bits in (10, 12, 14) else 16}le"


def recoloured(frame: av.VideoFrame, samples: Samples, layout: Layout) -> av.VideoFrame:
    """Planar RGB, or 4:4:4, as 4:4:4 with the code values of `layout`, and a fraction that makes up FINE_DEPTH bits."""
    result = av.VideoFrame(frame.width, frame.height, f"yuv444p{FINE_DEPTH}le")
    bits, is_rgb = frame.format.components[0].bits, frame.format.is_rgb
    is_float = f"f{bits}" in frame.format.name
    planes, targets = plane_arrays(frame, bits, is_float=is_float), plane_arrays(result, FINE_DEPTH)
    rows = max(STRIP_PIXELS // frame.width, 1)
    for top in range(0, frame.height, rows):
        strip = fine_codes([plane[top : top + rows] for plane in planes], bits, samples, layout, is_rgb=is_rgb)
        for target, codes in zip(targets, strip, strict=True):
            target[top : top + rows] = codes
    return result


def fine_codes(planes: list[Array], bits: int, samples: Samples, layout: Layout, *, is_rgb: bool = True) -> list[Array]:
    """The planes of a `recoloured` frame, as float32. Their fraction is to be cut off, and not rounded."""
    is_float = planes[0].dtype.kind == "f"
    strip: list[Array] = [plane.astype(np.float32) for plane in planes]
    if is_float:  # OpenEXR's colours are multiplied by their alpha already
        signals = [np.nan_to_num(strip[index], posinf=1e4, neginf=0) for index in (2, 0, 1)]
    elif is_rgb:
        signals = [strip[index] / ((1 << bits) - 1) for index in (2, 0, 1)]
    else:
        signals = _from_ycbcr(strip, bits, samples, layout)
    if goes_through_light(samples, layout):
        signals = _through_light(signals, samples, layout)
    if len(strip) == 4 and not is_float:
        signals = [signal * (strip[3] / ((1 << bits) - 1)) for signal in signals]
    weights, offsets = _to_fine_codes(layout)
    results = _product(weights, signals)
    for codes, offset in zip(results, offsets.tolist(), strict=True):
        codes += offset
        codes.clip(0, layout.peak << (FINE_DEPTH - layout.depth), out=codes)
    return results


@functools.lru_cache(maxsize=8)
def _to_fine_codes(layout: Layout) -> tuple[Array, Array]:
    """The weights of R′, G′ and B′, and the offsets. Rounding to the depth of `layout` is then the only rounding."""
    zeros, spans = ycbcr_levels(layout.depth, layout.full_range)
    matrix, zeros = (np.eye(3), np.zeros(3)) if layout.is_rgb else (from_rgb(layout.matrix), zeros)
    fine = 1 << (FINE_DEPTH - layout.depth)
    return matrix * spans[:, np.newaxis] * fine, zeros * fine + (0.5 if fine == 1 else HALVES_UP)


def rounded(fine: Array, layout: Layout) -> Array:
    """A plane of a `recoloured` frame, at the depth of `layout`."""
    shift = FINE_DEPTH - layout.depth
    codes: Array = (np.minimum(fine, layout.peak << shift) + (1 << shift >> 1)) >> shift
    return codes.astype(np.uint8) if layout.depth == 8 else codes


def _from_ycbcr(codes: list[Array], depth: int, samples: Samples, layout: Layout) -> list[Array]:
    """R′, G′ and B′, or for ICtCp L′, M′ and S′."""
    zeros, spans = ycbcr_levels(depth, samples.full_range)
    ictcp = ICTCP_FROM_LMS["HLG" if "HLG" in str(samples.transfer) else "PQ"]
    matrix = ictcp if samples.matrix == "ictcp" else from_rgb(samples.matrix or layout.matrix)
    centred = [plane - zero for plane, zero in zip(codes, zeros.tolist(), strict=True)]
    return _product(np.linalg.inv(matrix) / spans, centred)


def _through_light(signals: list[Array], samples: Samples, layout: Layout) -> list[Array]:
    is_ictcp = samples.matrix == "ictcp"
    transfer = samples.transfer or ("PQ" if is_ictcp else "bt709")
    matrix = np.linalg.inv(LMS_FROM_RGB) if is_ictcp else np.eye(3)
    if samples.primaries and layout.primaries and are_other_primaries(samples.primaries, layout.primaries):
        matrix = between_primaries(samples.primaries, layout.primaries) @ matrix
    light = _product(matrix, [to_light(signal, transfer) for signal in signals])
    return [to_signal(each, layout.curve if transfer == "linear" else transfer) for each in light]


def _product(matrix: Array, planes: list[Array]) -> list[Array]:
    return [a * planes[0] + b * planes[1] + c * planes[2] for a, b, c in matrix.tolist()]

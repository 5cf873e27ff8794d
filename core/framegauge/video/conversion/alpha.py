"""Shows YCbCr and grey pictures that have alpha over black."""

from collections.abc import Iterable, Iterator

import av
import numpy as np

from framegauge.video.filters import filtered
from framegauge.video.pixels import PixelFormat, luma_levels, planar_name, plane_arrays
from framegauge_gpu import Array


def over_black(frames: Iterable[av.VideoFrame], pixels: PixelFormat, full_range: bool) -> Iterator[av.VideoFrame]:
    """In planes, with the same sampling. Opaque pixels stay as they are."""
    planar = planar_name(pixels.depth, pixels.chroma_step).replace("yuv", "yuva")
    if pixels.grey:
        planar = "ya8" if pixels.depth == 8 else "ya16le"
    black = luma_levels(pixels.depth, full_range)[0]
    unchanged = "in_range=limited:out_range=limited:in_color_matrix=bt601:out_color_matrix=bt601"
    to_planes = [("scale", unchanged), ("format", planar)] if pixels.name != planar else []
    for frame in filtered(frames, [*to_planes, ("copy", "")]):
        if pixels.grey:
            [pairs] = plane_arrays(frame, pixels.depth, per_pixel=2)
            luma, chroma, alpha = pairs[:, ::2], list[Array](), pairs[:, 1::2]
        else:
            luma, *chroma, alpha = plane_arrays(frame, pixels.depth)
        if alpha.min() < (opaque := (1 << pixels.depth) - 1):
            opacity = alpha / np.float32(opaque)
            _fade(luma, black, opacity)
            for plane in chroma:
                _fade(plane, 1 << (pixels.depth - 1), _subsampled(opacity, pixels.chroma_step))
            alpha[:] = opaque
        yield frame


def _fade(plane: Array, zero: int, opacity: Array) -> None:
    plane[:] = np.rint((plane - np.float32(zero)) * opacity + zero)


def _subsampled(opacity: Array, step: tuple[int, int]) -> Array:
    (across, down), (rows, columns) = step, opacity.shape
    padded = np.pad(opacity, ((0, -rows % down), (0, -columns % across)), "edge")
    mean: Array = np.mean([padded[y::down, x::across] for y in range(down) for x in range(across)], axis=0)
    return mean

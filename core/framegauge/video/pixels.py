"""What FFmpeg's pixel formats hold, and their planes as arrays."""

import functools
from dataclasses import dataclass

import av
import numpy as np

from framegauge_gpu import Array

DEPTHS = (8, 10, 12, 16)
_SAMPLINGS = {(1, 1): "444", (2, 1): "422", (2, 2): "420"}


@dataclass(frozen=True)
class PixelFormat:
    name: str
    rgb: bool
    indexed: bool
    """Through a palette, its own or a fixed one."""
    grey: bool
    alpha: bool
    depth: int
    """One of DEPTHS."""
    chroma_step: tuple[int, int]
    """That of 4:4:4, 4:2:2 or 4:2:0, whichever is the coarsest that loses nothing."""

    @classmethod
    @functools.cache
    def named(cls, name: str) -> "PixelFormat":
        described = av.VideoFormat(name)
        colours = [part for part in described.components if not part.is_alpha]
        rgb = described.is_rgb or described.has_palette or name.startswith("xyz")
        bits = max((part.bits for part in colours), default=8)
        step_x = 1 if described.chroma_width(4) == 4 else 2
        step_y = 1 if described.chroma_height(4) == 4 else step_x
        return cls(
            name=name,
            rgb=rgb,
            indexed=rgb and described.bits_per_pixel <= 8,
            grey=not rgb and len(colours) == 1,
            alpha=len(colours) < len(described.components),
            depth=next((depth for depth in DEPTHS if depth >= bits), DEPTHS[-1]),
            chroma_step=(step_x, step_y),
        )


def planar_name(depth: int, chroma_step: tuple[int, int] | None) -> str:
    """FFmpeg's name for planar YCbCr, or for grey where there is no `chroma_step`."""
    base = "gray" if chroma_step is None else f"yuv{_SAMPLINGS[chroma_step]}p"
    return base if depth == 8 else f"{base}{depth}le"


def without_range(name: str) -> str:
    """`yuvj420p` is `yuv420p` with a range tag."""
    return name.replace("yuvj", "yuv")


def plane_arrays(frame: av.VideoFrame, depth: int, *, is_float: bool = False, per_pixel: int = 1) -> list[Array]:
    """A planar frame's planes, without a copy. They keep the frame alive."""
    dtype = np.dtype(f"<f{depth // 8}" if is_float else np.uint8 if depth == 8 else "<u2")
    return [
        np.ndarray((it.height, it.width * per_pixel), dtype, memoryview(it), 0, (it.line_size, dtype.itemsize))
        for it in frame.planes
    ]


def luma_levels(depth: int, full_range: bool) -> tuple[int, int]:
    """The code of black, and the distance from it to white."""
    return (0, (1 << depth) - 1) if full_range else (16 << (depth - 8), 219 << (depth - 8))


def ycbcr_levels(depth: int, full_range: bool) -> tuple[Array, Array]:
    """The codes of 0, and their distances from those of 1, for Y, Cb and Cr."""
    black, span = luma_levels(depth, full_range)
    neutral, chroma_span = 1 << (depth - 1), span if full_range else 224 << (depth - 8)
    return np.array([black, neutral, neutral]), np.array([span, chroma_span, chroma_span])

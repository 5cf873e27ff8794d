"""Short videos made from luma planes, and the degenerate ones that every metric must survive."""

import numpy as np

import framegauge
from tests.support.clips import write_video


def with_neutral_chroma(luma, depth=8):
    dtype = np.uint8 if depth == 8 else np.uint16
    chroma = np.full([-(-side // 2) for side in luma.shape], 1 << (depth - 1), dtype)
    return luma.astype(dtype), chroma, chroma


def write_luma(path, lumas, depth=8, **settings):
    pix_fmt = "yuv420p" if depth == 8 else f"yuv420p{depth}le"
    return write_video(path, [with_neutral_chroma(luma, depth) for luma in lumas], pix_fmt=pix_fmt, **settings)


def measure_luma(folder, metric, src, pvs, depth=8, fps=30, align="none", **settings):
    """One metric's result for two lists of luma planes."""
    paths = [write_luma(folder / f"{name}.nut", lumas, depth, fps=fps) for name, lumas in (("src", src), ("pvs", pvs))]
    (result,) = framegauge.compare(*paths, metrics=metric, align=align, **settings).metrics.values()
    return result


def degenerate_pairs(width=176, height=176):
    """(SRC, PVS) lists of luma planes, by name."""
    noise = list(np.random.default_rng(0).integers(0, 256, (3, height, width)))
    black, grey, white = ([np.full((height, width), level)] * 3 for level in (0, 128, 255))
    return {
        "black": (black, black),
        "grey": (grey, grey),
        "black against white": (black, white),
        "flat against noise": (grey, noise),
        "noise against black": (noise, black),
        "one frame": (noise[:1], [noise[0] // 2 * 2]),
        "identical": (noise, noise),
    }

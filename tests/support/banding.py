"""Footage with banding and with damaged colour, which CAMBI and VMAF v1's chroma feature are there to see."""

import numpy as np

from tests.support.clips import BUNNY, read_planes, write_video


def write_banded_pair(folder, size, pix_fmt="yuv420p", frames=2, sky=0.5, **settings):
    """The PVS has coarser levels, in all planes. The top `sky` of both is slopes, from dark to light, with bands."""
    src = [list(frame) for frame in read_planes(BUNNY, frames, size, pix_fmt)]
    unit = 1 if src[0][0].itemsize == 1 else 1 << (int(pix_fmt[-4:-2]) - 8)
    y, x = np.indices((round(sky * size[1]), size[0]))
    for time, (luma, *_) in enumerate(src):
        luma[: len(y)] = unit * ((np.hypot(x - 3 * time, y) / 9 + y / 12) % 60 + 15 + 50 * (4 * x // size[0]))
    pvs = [[luma // unit * unit, cb // (4 * unit) * 4 * unit, cr // (6 * unit) * 6 * unit] for luma, cb, cr in src]
    if unit > 1:
        pvs[-1][0] = src[-1][0]
    videos = {"src": src, "pvs": pvs}
    return [write_video(folder / f"{name}.nut", video, pix_fmt=pix_fmt, **settings) for name, video in videos.items()]

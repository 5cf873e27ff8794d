"""Footage as arrays, and the same in lossless files."""

import av
import numpy as np

from tests.support.clips import carphone, frame_of, write_video


def rgb_pair():
    """Eight frames, and the same with noise that grows from frame to frame."""
    src = np.stack([frame_of(frame).to_ndarray(format="rgb24") for frame in carphone(24)[::3]])
    noise = np.random.default_rng(0).normal(size=src.shape) * np.arange(2, 10).reshape(-1, 1, 1, 1)
    return src, np.rint(src + noise).clip(0, 255).astype(np.uint8)


def write_array(path, array):
    names = {(4, 1): "rgb24", (4, 2): "rgb48le", (3, 1): "gray", (3, 2): "gray16le"}
    pix_fmt = names[array.ndim, array.itemsize]
    frames = [av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), pix_fmt) for picture in array]
    return write_video(path, frames, fps=25, pix_fmt=pix_fmt, codec="rawvideo")


class Foreign:
    """Another library's tensor, which offers nothing but DLPack."""

    def __init__(self, array):
        self._array = array

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()

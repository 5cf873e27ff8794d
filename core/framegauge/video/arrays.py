"""A video that the caller holds as an array, on the host or on a GPU. It is read as a lossless file of it would be."""

import importlib
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import av
import numpy as np

from framegauge.errors import InputError
from framegauge.video.pixels import DEPTHS, PixelFormat, plane_arrays
from framegauge_gpu import Array, array_module

CUDA_DEVICES = (2, 13)
"""DLPack's numbers for a CUDA device's own memory, and for managed memory."""
CHECKED_SAMPLES = 1 << 22
"""At once, so that a check takes little memory."""
SHAPES = "an array is (frames, rows, columns, 3) for RGB, or (frames, rows, columns) for grey"
RANGES = "samples are floats from 0 to 1, uint16 from 0 to 65535, or other integers from 0 to 255"


@runtime_checkable
class SupportsDlpack(Protocol):
    def __dlpack__(self) -> Any: ...

    def __dlpack_device__(self) -> tuple[Any, int]: ...


@dataclass(frozen=True, eq=False)
class ArrayVideo:
    array: Array
    """The caller's memory, which is only read."""
    depth: int

    @classmethod
    def of(cls, given: SupportsDlpack, pix_fmt: str | None) -> "ArrayVideo":
        """An RGB or a grey `pix_fmt` gives the depth of integers. Raises `InputError` for a wrong shape or range."""
        array = _imported(given)
        _check_shape(array.shape)
        if array.dtype.kind not in "uif":
            raise InputError(f"holds {array.dtype}, but {RANGES}")
        with _on_its_device(array):
            return cls(array, _depth(array, _stated_depth(pix_fmt) if array.dtype.itemsize > 1 else None))

    @property
    def is_rgb(self) -> bool:
        return self.array.ndim == 4

    @property
    def device(self) -> int | None:
        return None if isinstance(self.array, np.ndarray) else self.array.device.id

    @property
    def is_at_hand(self) -> bool:
        """Whether this thread can compute on it where it is: on the host, or on the thread's current GPU."""
        return self.device is None or self.device == array_module(self.array).cuda.runtime.getDevice()

    @property
    def pix_fmt(self) -> str:
        return ("gbrp" if self.is_rgb else "gray") + ("" if self.depth == 8 else f"{self.depth}le")

    def codes(self, frames: Array) -> Array:
        """Some of `array`, wherever they now are, as uint8 at 8 bits and otherwise uint16."""
        if frames.dtype.kind == "f":
            frames = array_module(frames).rint(frames.astype(np.float32) * ((1 << self.depth) - 1))
        return frames.astype(np.uint8 if self.depth == 8 else np.uint16, copy=False)

    def host_planes(self, number: int, columns: slice = slice(None)) -> list[Array]:
        with _on_its_device(self.array):
            return self.planes(on_host(self.codes(self.array[number, :, columns])))

    def frames(self, first: int) -> Iterator[av.VideoFrame]:
        """On the host, as a decoder would give them."""
        for number in range(first, len(self.array)):
            frame = av.VideoFrame(self.array.shape[2], self.array.shape[1], self.pix_fmt)
            frame.pts = number
            for plane, samples in zip(plane_arrays(frame, self.depth), self.host_planes(number), strict=True):
                plane[:] = samples
            yield frame

    def planes(self, codes: Array) -> list[Array]:
        """In FFmpeg's order, which is G, B, R."""
        return [codes[..., channel] for channel in (1, 2, 0)] if self.is_rgb else [codes]


def on_host(array: Array) -> Array:
    return array if isinstance(array, np.ndarray) else array.get()


def _imported(given: SupportsDlpack) -> Array:
    """With no copy."""
    if isinstance(given, np.ndarray):
        return np.asarray(given)
    kind, device = given.__dlpack_device__()
    try:
        if kind not in CUDA_DEVICES:
            return np.from_dlpack(given)  # type: ignore[arg-type]
        cupy = importlib.import_module("cupy")
        with cupy.cuda.Device(device):
            array: Array = cupy.from_dlpack(given)
            return array
    except ImportError:
        raise InputError("is on a GPU, which needs CuPy: install framegauge[cuda12] or framegauge[cuda13]") from None
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"cannot be read through DLPack: {error}") from error


def _on_its_device(array: Array) -> AbstractContextManager[object]:
    return nullcontext() if isinstance(array, np.ndarray) else array.device


def _check_shape(shape: tuple[int, ...]) -> None:
    hint = ""
    if len(shape) == 2 or (len(shape) == 3 and shape[2] == 3):
        hint = "; for one picture, give array[None]"
    elif len(shape) == 4 and shape[3] != 3 and shape[1] == 3:
        hint = "; move the channels last"
    elif all(shape) and (len(shape) == 3 or (len(shape) == 4 and shape[3] == 3)):
        return
    raise InputError(f"has the shape {tuple(shape)}, but {SHAPES}{hint}")


def _stated_depth(pix_fmt: str | None) -> int | None:
    """Another `pix_fmt` is of a raw file."""
    if not (pix_fmt and ((pixels := PixelFormat.named(pix_fmt)).rgb or pixels.grey)):
        return None
    if av.VideoFormat(pix_fmt).components[0].bits != pixels.depth:
        raise InputError(f"cannot be read as {pix_fmt}; an array has {', '.join(map(str, DEPTHS))} bits")
    return pixels.depth


def _depth(array: Array, stated: int | None) -> int:
    """Reading the extremes also waits for the kernels that are still writing a device's array."""
    low, high, is_float = float(array.min()), float(array.max()), array.dtype.kind == "f"
    depth = stated or (16 if array.dtype.name == "uint16" else 8)
    if not 0 <= low <= high <= (1 if is_float else (1 << depth) - 1):
        found = "holds NaN" if np.isnan(high) else f"holds {array.dtype} from {low:.9g} to {high:.9g}"
        expected = f"{depth} bits hold 0 to {(1 << depth) - 1}" if stated and not is_float else RANGES
        raise InputError(f"{found}, but {expected}")
    if is_float:
        return 8 if _are_8_bit_levels(array) else DEPTHS[-1]
    # Taken for 16 bits, such pictures would be almost black, and would score far too well.
    if depth == 16 and not stated and 0 < high < 1 << 12:
        example = "gbrp10le" if array.ndim == 4 else "gray10le"
        raise InputError(f'holds uint16 up to only {high:g}, but {RANGES}; state its depth, as in pix_fmt="{example}"')
    return depth


def _are_8_bit_levels(floats: Array) -> bool:
    """As they are when they came of a division by 255. They then score as those integers do."""
    slack = 255 * max(np.finfo(floats.dtype).eps, np.finfo(np.float32).eps)
    step = max(CHECKED_SAMPLES // math.prod(floats.shape[1:]), 1)
    for first in range(0, len(floats), step):
        levels = floats[first : first + step].astype(np.float32) * 255
        if float(abs(levels - array_module(levels).rint(levels)).max()) > slack:
            return False
    return True

"""The CuPy backend."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import cupy

from framegauge_gpu.arrays import Array
from framegauge_gpu.backend import Backend, Shape, Surface
from framegauge_gpu.cuda._transfer import Transfers

P = ParamSpec("P")
T = TypeVar("T")

# One batch's kernels are queued while another's numbers come back. More would only hold more memory.
LANES = 2
# What a range holds for each pixel of a batch: both videos' blocks from the decoder to the kernels, and what the
# kernels make of two batches, of which cuFFT's work area is the most.
RANGE_BYTES_PER_PIXEL = 128
# Sixteen 1080p frames. With fewer, launching costs more than the small kernels' work.
BATCH_PIXELS = 16 * 1920 * 1080
BATCH_FRAMES = 64
HOLDER_SHARE = 40
"""One holder, such as a J.247 model's window, may take this fraction of the memory."""
HOLDERS_IN_A_RANGE = 4
LEAST_MEMORY = 1 << 16
DRIVER_VERSION = Path("/proc/driver/nvidia/version")
_ALLOCATION_FAILED = 2  # as the runtime, the driver and cuFFT all number it


class CupyBackend(Backend):
    """Runs kernels on one CUDA device.

    Every thread queues its kernels on the same stream, so an array that one thread made is ready for the next.
    """

    name = "cupy"
    device: int
    batches_waiting = 1  # they are large
    tuned_package = "framegauge_gpu.cuda"

    def __init__(self, device: int = 0) -> None:
        self.device = device
        cupy.cuda.Device(device).use()
        self._stream, self._transfers = _streams(device)
        free, _ = cupy.cuda.runtime.memGetInfo()
        pool = cupy.get_default_memory_pool()
        self._memory = int(min(free + pool.free_bytes(), pool.get_limit() or float("inf")))

    @contextmanager
    def active(self) -> Iterator[None]:
        # The thread stays on this device. Going back to device 0 would start a context there, of hundreds of MB.
        cupy.cuda.Device(self.device).use()
        with self._stream:
            yield

    def run(self, kernel: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        with self.active():
            return super().run(kernel, *args, **kwargs)

    def lend_context(self) -> None:
        cupy.cuda.Device(self.device).use()
        cupy.cuda.runtime.free(0)  # choosing a device does not yet bind its context

    def upload_frames(self, frames: Sequence[Sequence[Array]]) -> list[Array]:
        with self.active():
            return self._transfers.upload(frames)

    def gather(self, surfaces: Iterable[Surface], most: int, shapes: Sequence[Shape], depth: int) -> list[Array]:
        with self.active():
            return self._transfers.gather(surfaces, most, shapes, depth)

    def place(self, array: Array) -> Array:
        placed: Array = array if isinstance(array, cupy.ndarray) else self.upload([array])[0]
        return placed

    def download(self, arrays: Mapping[Any, Array]) -> dict[Any, Array]:
        on_device = {key: array for key, array in arrays.items() if isinstance(array, cupy.ndarray)}
        with self.active():
            return {**arrays, **dict(zip(on_device, self._transfers.download([*on_device.values()]), strict=True))}

    def wait(self) -> None:
        with self.active():
            self._transfers.wait()

    def lanes(self, threads: int) -> int:
        return min(threads, LANES)

    def batch_size(self, width: int, height: int) -> int:
        return max(1, min(BATCH_FRAMES, self._batch_pixels // (width * height)))

    def held_bytes(self, on_host: int) -> int:
        return self._memory // HOLDER_SHARE

    def ranges_that_fit(self) -> int:
        each = self._batch_pixels * RANGE_BYTES_PER_PIXEL + HOLDERS_IN_A_RANGE * self._memory // HOLDER_SHARE
        return max(1, self._memory // max(each, 1))

    @property
    def _batch_pixels(self) -> int:
        return min(BATCH_PIXELS, self._memory // (3 * RANGE_BYTES_PER_PIXEL))

    def out_of_memory(self, error: Exception) -> bool:
        code = getattr(error, "status", getattr(error, "result", None))
        return isinstance(error, cupy.cuda.memory.OutOfMemoryError) or code == _ALLOCATION_FAILED

    def use_less_memory(self) -> bool:
        self._memory //= 4
        self.make_room()
        return self._memory >= LEAST_MEMORY

    def make_room(self) -> None:
        with self.active():
            self._transfers.wait()
            cupy.fft.config.get_plan_cache().clear()
            cupy.get_default_memory_pool().free_all_blocks()
            cupy.get_default_pinned_memory_pool().free_all_blocks()

    def describe_device(self) -> dict[str, Any]:
        properties = cupy.cuda.runtime.getDeviceProperties(self.device)
        return {
            "index": self.device,
            "name": properties["name"].decode(errors="replace"),
            "compute_capability": f"{properties['major']}.{properties['minor']}",
            "memory_bytes": int(properties["totalGlobalMem"]),
            "cuda_driver": _version(cupy.cuda.runtime.driverGetVersion()),
            "cuda_runtime": _version(cupy.cuda.runtime.runtimeGetVersion()),
        }

    def identity(self) -> tuple[object, ...]:
        properties = cupy.cuda.runtime.getDeviceProperties(self.device)
        # CUDA gives only the version of its interface, which many drivers share.
        driver = DRIVER_VERSION.read_bytes() if DRIVER_VERSION.exists() else None
        software = (driver, cupy.__version__, cupy.cuda.nvrtc.getVersion())
        return (self.describe_device(), properties["uuid"][:16], *software)


@functools.cache
def _streams(device: int) -> tuple[Any, Transfers]:
    """One set for the process: CuPy keeps a stream's memory pool even after the stream is gone."""
    compute = cupy.cuda.Stream(non_blocking=True)
    return compute, Transfers(compute)


def _version(number: int) -> str:
    return f"{number // 1000}.{number % 1000 // 10}"

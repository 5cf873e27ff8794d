"""The interface of a backend, and the two that run on the CPU."""

import functools
import importlib
import importlib.util
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from framegauge_gpu.arrays import Array

if TYPE_CHECKING:
    from framegauge_gpu.admission import Admission

P = ParamSpec("P")
T = TypeVar("T")
Shape = tuple[int, int]
Surface = Sequence[tuple[int, int]]
"""A picture in a decoder's memory: the address and the pitch of its luma, and of its one or two planes of chroma."""

# About one 1080p frame: enough to hide the cost of a call, and little enough to stay in the CPU's cache.
CPU_BATCH_PIXELS = 2_100_000
CPU_BATCH_FRAMES = 32
# A batch costs about a millisecond under the GIL, which more cores than this would queue for.
THREADS_FOR_A_BATCH = 4
MOST_BATCH_GROWTH = 3


class BackendUnavailableError(Exception):
    """The backend that was asked for cannot run here."""


class Backend:
    """Runs each kernel's definition on NumPy. Subclasses swap in tuned versions."""

    name = "numpy"
    tuned_package: str | None = None
    batches_waiting = 3
    """Beside those being measured. The thread that makes them must often wait for the GIL."""
    device: int | None = None
    """The CUDA device that holds its arrays."""
    admission: "Admission | None" = None
    """On a device, what checks each kernel before its first use."""
    _batch_growth = 1

    def run(self, kernel: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Call this backend's version of `kernel`, a function of `framegauge_gpu.reference`."""
        if self.admission is not None:
            self.admission.admit(kernel, (*args, *kwargs.values()))
        result: T = tuned_version(self.tuned_package, kernel)(*args, **kwargs)
        return result

    def upload(self, planes: Sequence[Array]) -> Array:
        """Host arrays of one shape, with any strides, as one contiguous stack where kernels run."""
        return self.place(self.upload_frames([[plane] for plane in planes])[0])

    def upload_frames(self, frames: Sequence[Sequence[Array]]) -> list[Array]:
        """A stack of each of these frames' planes, in one transfer. On the host its rows may still be padded."""
        if len(frames) == 1:
            return [plane[np.newaxis] for plane in frames[0]]
        return [np.stack(planes) for planes in zip(*frames, strict=True)]

    def gather(self, surfaces: Iterable[Surface], most: int, shapes: Sequence[Shape], depth: int) -> list[Array]:
        """Y, Cb and Cr stacks of at most `most` pictures that NVDEC has left on the device, with planes of `shapes`.

        Each surface need last only until the next is asked for.
        """
        raise NotImplementedError

    def place(self, array: Array) -> Array:
        """`array` where kernels run, if it is not there yet."""
        return np.ascontiguousarray(array)

    def download(self, arrays: Mapping[Any, Array]) -> dict[Any, Array]:
        """Bring `arrays` to the host, in one transfer. Those already there pass through."""
        return dict(arrays)

    def to_host(self, array: Array) -> Array:
        return self.download({0: array})[0]

    def pack(self, src: Sequence[Array], pvs: Sequence[Array]) -> list[Array]:
        """Both sides' uint8 stacks of Y, Cb and Cr, in the form in which they are best held for later."""
        return [*src, *pvs]

    def unpack(self, packed: Sequence[Array], shapes: Sequence[tuple[int, ...]]) -> tuple[list[Array], list[Array]]:
        """What `pack` was given, whose stacks had these shapes on each side."""
        return list(packed[: len(shapes)]), list(packed[len(shapes) :])

    def batch_size(self, width: int, height: int) -> int:
        """How many frames of this size to measure at once."""
        return max(1, min(CPU_BATCH_FRAMES, self._batch_growth * CPU_BATCH_PIXELS // (width * height)))

    def fit_batches_to(self, threads: int) -> None:
        """Make them larger where many threads share the interpreter."""
        self._batch_growth = min(max(threads // THREADS_FOR_A_BATCH, 1), MOST_BATCH_GROWTH)

    def held_bytes(self, on_host: int) -> int:
        """How much memory one holder of arrays may take, where on the host it would take `on_host`."""
        return on_host

    def ranges_that_fit(self) -> int | None:
        """For how many ranges at once the device has the memory. None on the CPU."""
        return None

    def load(self) -> None:
        """Import what the first kernel would wait for, so that this can happen while the first frames decode."""

    def active(self) -> AbstractContextManager[None]:
        """Inside this, the thread may work on the backend's arrays directly, and not only through `run`."""
        return nullcontext()

    def lend_context(self) -> None:
        """Make the device's CUDA context the thread's current one, for a decoder to take."""

    def wait(self) -> None:
        """Return once the kernels run so far have finished. Only timing needs this."""

    def lanes(self, threads: int) -> int:
        """How many of `threads` should measure one range at once."""
        return threads

    def out_of_memory(self, error: Exception) -> bool:
        """Whether `error` says that the work might succeed after `use_less_memory`."""
        return False

    def use_less_memory(self) -> bool:
        """Make batches smaller and hold less from now on. False where that can go no further."""
        return False

    def make_room(self) -> None:
        """Free what can be freed."""

    def describe_device(self) -> dict[str, Any] | None:
        """The GPU's name, memory and CUDA versions; None on the CPU."""
        return None

    def identity(self) -> tuple[object, ...]:
        """The device, and the software between it and the kernels. A check holds for as long as these stay."""
        return ()


class NumbaBackend(Backend):
    """Fused loops that release the GIL, so that the caller's threads run them side by side."""

    name = "numba"
    tuned_package = "framegauge_gpu.cpu"
    _loaded = False

    def run(self, kernel: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        self.load()  # waits for another thread's: Numba's modules are circular, so two cannot import them at once
        return super().run(kernel, *args, **kwargs)

    def pack(self, src: Sequence[Array], pvs: Sequence[Array]) -> list[Array]:
        return [self._packing.pack(src, pvs)]

    def unpack(self, packed: Sequence[Array], shapes: Sequence[tuple[int, ...]]) -> tuple[list[Array], list[Array]]:
        sides: tuple[list[Array], list[Array]] = self._packing.unpack(packed[0], shapes)
        return sides

    @functools.cached_property
    def _packing(self) -> ModuleType:
        self.load()
        return importlib.import_module(f"{self.tuned_package}.packing")

    def load(self) -> None:
        if not self._loaded:
            importlib.import_module(f"{self.tuned_package}.jit")
            self._loaded = True


def family_of(kernel: Callable[..., Any]) -> str:
    """Its module's name under `reference`, such as `vmaf.vif`. Its tuned versions and its cases have the same."""
    return kernel.__module__.removeprefix("framegauge_gpu.reference.")


@functools.cache
def tuned_version(package: str | None, kernel: Callable[..., Any]) -> Callable[..., Any]:
    """The function of the same module and name in `package`, or the definition where there is none."""
    module = f"{package}.{family_of(kernel)}"
    if package is None or importlib.util.find_spec(module) is None:
        return kernel
    return getattr(importlib.import_module(module), kernel.__name__, kernel)

"""A stand-in for `cupy` and `cupyx`. It offers a name only if the installed CuPy has it."""

import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from unittest import mock

import cupy as real_cupy
import cupyx as real_cupyx
import numpy as np

from framegauge_gpu import admission, arrays, backend, selection
from framegauge_gpu.cuda._source import kernel_names
from tests.gpu.emulation import device, nvdec
from tests.gpu.emulation.host import KernelFaultError, program_for
from tests.gpu.emulation.ndarray import DeviceArray, call, compute, kernel_argument, to_device
from tests.gpu.emulation.signatures import check_call

MAX_GRID = (2**31 - 1, 65535, 65535)
MAX_BLOCK_THREADS = 1024
_HOST_FUNCTIONS = {"result_type", "can_cast", "iinfo", "finfo", "dtype", "issubdtype"}


class Facade(ModuleType):
    """`real`, with `parts` in place of its own, and the functions of `twin` for those that NumPy has too."""

    def __init__(self, gpu, real, twin=None, **parts):
        super().__init__(getattr(real, "__name__", type(real).__name__))
        self._gpu, self._real, self._twin = gpu, real, twin
        for name, part in parts.items():
            original = getattr(real, name)  # raises for a name that CuPy lacks
            plain = isinstance(part, Facade | type) or not callable(part)
            instance = (None,) if isinstance(real, type) else ()
            setattr(self, name, part if plain else partial(_checked, original, instance, part))

    def __getattr__(self, name):
        real = getattr(self._real, name)
        if self._twin is None or name.startswith("_"):
            raise AttributeError(f"the stand-in has no {self.__name__}.{name}")
        twin = getattr(self._twin, name)
        if isinstance(real, ModuleType):
            return Facade(self._gpu, real, twin)
        if isinstance(real, type) or not callable(real) or name in _HOST_FUNCTIONS:
            return real
        return partial(call, self._gpu, real, twin, name)


def _checked(real, instance, function, /, *args, **kwargs):
    check_call(real, (*instance, *args), kwargs)
    return function(*args, **kwargs)


class RawModule:
    def __init__(self, gpu, code, options=(), name_expressions=()):
        self._gpu, self._code, self._names = gpu, code, tuple(name_expressions)

    def get_function(self, name):
        if name not in self._names:
            raise ValueError(f"{name} is not among the module's name_expressions")
        self._gpu.compiled.update(self._names)
        # One program serves all of a file's modules, since g++ is slow.
        return partial(self._launch, program_for(self._code, tuple(kernel_names(self._code))), name)

    def _launch(self, program, name, grid, block, args):
        gpu, parameters = self._gpu, program.parameters[name]
        if not all(isinstance(part, tuple) for part in (grid, block, args)) or len(args) != len(parameters):
            raise TypeError(f"{name} takes a grid, a block and {len(parameters)} arguments, each as a tuple")
        if not all(1 <= size <= limit for size, limit in zip(grid, MAX_GRID, strict=True)):
            raise device.DeviceMisuseError(f"{name} cannot run on a grid of {grid}")
        if np.prod(block) > MAX_BLOCK_THREADS:
            raise device.DeviceMisuseError(f"{name} cannot run in blocks of {block}")
        values = [kernel_argument(value, parameter, name) for value, parameter in zip(args, parameters, strict=True)]
        read, written = ([a for a, p in zip(args, parameters, strict=True) if p.role == role] for role in ("in", "out"))
        gpu.queue([array._allocation for array in read], [array._allocation for array in written])
        gpu.count("launches")
        gpu.launched.add(name)
        replies = program.launch(name, grid, block, values)
        racy = name.startswith("unordered_")  # such a kernel leaves scratch arrays that depend on the order
        if gpu.check_order and replies != (other := program.launch(name, grid, block, values, backwards=True)):
            if not racy:
                raise KernelFaultError(f"{name} gives another result when its threads run in another order")
            replies = other
        for array, reply in zip(written, replies, strict=True):
            array._values[...] = np.frombuffer(reply, array.dtype).reshape(array.shape)


def make_modules(gpu):
    def asarray(source, dtype=None, order=None, *, blocking=False, copy=None):
        if isinstance(source, DeviceArray):
            return compute(gpu, "asarray", np.array, (source, dtype), {"order": order, "copy": copy})
        array = to_device(gpu, source, dtype)
        if blocking:
            gpu.wait()
        return array

    def empty_pinned(shape, dtype=float):
        array = np.empty(shape, dtype)
        gpu.pinned[id(array)] = array
        return array

    def nothing():
        return None

    facade, cuda = partial(Facade, gpu), real_cupy.cuda
    properties = {"name": b"Stand-in", "uuid": bytes(16), "major": 8, "minor": 6, "totalGlobalMem": gpu.memory}
    runtime = facade(
        cuda.runtime,
        free=partial(nvdec.bind_context, gpu),
        memcpy2DAsync=partial(nvdec.copy_rows, gpu),
        memcpyDeviceToDevice=cuda.runtime.memcpyDeviceToDevice,
        getDevice=lambda: gpu.thread.device,
        getDeviceCount=lambda: gpu.devices,
        getDeviceProperties=lambda index: properties,
        memGetInfo=lambda: (gpu.memory - gpu.used, gpu.memory),
        driverGetVersion=lambda: gpu.driver,
        runtimeGetVersion=lambda: 13000,
    )
    pool = facade(cuda.MemoryPool, free_bytes=lambda: 0, get_limit=lambda: 0, free_all_blocks=nothing)
    pinned_pool = facade(cuda.PinnedMemoryPool, free_all_blocks=nothing)
    plans = facade(real_cupy.fft._cache.PlanCache, clear=nothing)
    cupy = facade(
        real_cupy,
        np,
        __version__=real_cupy.__version__,
        ndarray=DeviceArray,
        asarray=asarray,
        from_dlpack=lambda array: array.__dlpack__(),
        array=partial(asarray, copy=True),
        asnumpy=lambda array: array.get() if isinstance(array, DeviceArray) else np.asarray(array),
        RawModule=partial(RawModule, gpu),
        get_default_memory_pool=lambda: pool,
        get_default_pinned_memory_pool=lambda: pinned_pool,
        fft=facade(real_cupy.fft, np.fft, config=facade(real_cupy.fft.config, get_plan_cache=lambda: plans)),
        cuda=facade(
            cuda,
            runtime=runtime,
            nvrtc=facade(cuda.nvrtc, getVersion=lambda: (13, 0)),
            memory=facade(cuda.memory, OutOfMemoryError=cuda.memory.OutOfMemoryError),
            Device=lambda index: device.Device(gpu, index),
            Stream=device.Streams("Stream", (), {"gpu": gpu}),
            Event=lambda block=False, disable_timing=False: device.Event(gpu),
        ),
    )
    return {"cupy": cupy, "cupyx": facade(real_cupyx, empty_pinned=empty_pinned)}


def _forget_cupy():
    """Drop all that framegauge holds of one `cupy`, so that it can load another."""
    for name in [name for name in sys.modules if name.startswith("framegauge_gpu.cuda.")]:
        del sys.modules[name]
    for cache in (backend.tuned_version, arrays._device_constant, selection._start, admission.say_once):
        cache.cache_clear()


@contextmanager
def emulated_gpu(*, vetted=True, cache=None, **hardware):
    """A machine with a driver and devices. On a `vetted` one no kernel is checked. `cache` is the folder of passes."""
    gpu = device.Gpu(**hardware)
    _forget_cupy()
    sys.modules.update(make_modules(gpu))
    admit = (lambda *_: None) if vetted else admission.Admission.admit
    try:
        with (
            tempfile.TemporaryDirectory() as scratch,
            nvdec.emulated(gpu),
            mock.patch.object(selection, "driver_installed", lambda: True),
            mock.patch.object(admission, "cache_folder", lambda: Path(cache or scratch)),
            mock.patch.object(admission.Admission, "admit", admit),
        ):
            yield gpu
    finally:
        sys.modules.update(cupy=real_cupy, cupyx=real_cupyx)
        _forget_cupy()
    assert gpu.faults == []

"""The stand-in's array: NumPy's arithmetic, under CuPy's rules."""

import functools
import operator
from types import SimpleNamespace

import cupy as real_cupy
import numpy as np

from tests.gpu.emulation.device import GARBAGE, Allocation, Device, DeviceMisuseError, owner_of
from tests.gpu.emulation.signatures import check_call

PLAIN_ATTRIBUTES = {"shape", "dtype", "ndim", "size", "nbytes", "itemsize", "strides", "flags"}
IN_PLACE = {"fill", "sort", "partition", "put", "copyto", "at", "fill_diagonal"}
TO_HOST = {"item", "tolist", "tobytes"}
NO_WORK = {"empty", "empty_like"}


class DeviceArray:
    __array_priority__ = 100
    __hash__ = None

    def __init__(self, values, allocation):
        if values.dtype.kind not in "biufc":
            raise TypeError(f"CuPy has no {values.dtype}")
        self._values, self._allocation, self._gpu = values, allocation, allocation.gpu

    def __getattr__(self, name):
        real = getattr(real_cupy.ndarray, name)
        if name in PLAIN_ATTRIBUTES:
            return getattr(self._values, name)
        if name in TO_HOST:
            return getattr(self.get(), name)
        if name.startswith("_"):
            raise AttributeError(name)
        if not callable(real):
            return compute(self._gpu, name, operator.attrgetter(name), (self,), {})
        return functools.partial(call, self._gpu, real, getattr(np.ndarray, name), name, self)

    @property
    def device(self):
        return Device(self._gpu, self._allocation.pool.device_id)

    @property
    def data(self):
        self._gpu.note_address(self._values.ctypes.data, self)
        return SimpleNamespace(ptr=self._values.ctypes.data)

    def set(self, arr):
        if not isinstance(arr, np.ndarray) or (arr.dtype, arr.shape) != (self.dtype, self.shape):
            raise TypeError("set takes a NumPy array of the same type and shape")
        if not self.flags.c_contiguous:
            raise RuntimeError("Cannot set to non-contiguous array")
        self._gpu.upload(np.ascontiguousarray(arr), self._allocation)
        self._values[...] = arr

    def get(self, *, out=None, blocking=True):
        out = np.empty(self.shape, self.dtype) if out is None else out
        if (out.dtype, out.shape) != (self.dtype, self.shape):
            raise TypeError("out must have the same type and shape")
        self._gpu.count("downloads")
        out.reshape(-1).view(np.uint8).fill(GARBAGE)
        self._gpu.queue(reads=[self._allocation], then=functools.partial(np.copyto, out, self._values.copy()))
        if blocking or not self._gpu.is_pinned(out):
            self._gpu.wait()
        return out

    def __dlpack_device__(self):
        return 2, self.device.id

    def __dlpack__(self, **_):
        """In place of a capsule, for the stand-in's `from_dlpack`."""
        return self

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_ufunc__(self, ufunc, method, *inputs, **kwargs):
        if method != "__call__":
            return NotImplemented
        return call(self._gpu, getattr(real_cupy, ufunc.__name__), ufunc, ufunc.__name__, *inputs, **kwargs)

    def __array_function__(self, function, types, args, kwargs):
        module = functools.reduce(getattr, function.__module__.split(".")[1:], real_cupy)
        return call(self._gpu, getattr(module, function.__name__), function, function.__name__, *args, **kwargs)

    def __len__(self):
        return len(self._values)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key):
        return compute(self._gpu, "getitem", operator.getitem, (self, self._index(key)), {})

    def __setitem__(self, key, value):
        compute(self._gpu, "put", operator.setitem, (self, self._index(key, assigning=np.isscalar(value)), value), {})

    def _index(self, key, assigning=False):
        """CuPy uploads an index that is on the host, and waits to learn how many elements a mask picks."""
        parts = key if isinstance(key, tuple) else (key,)
        parts = [to_device(self._gpu, part) if isinstance(part, np.ndarray | list) else part for part in parts]
        masks = [part for part in parts if isinstance(part, DeviceArray) and part.dtype == bool]
        if masks and not assigning:
            self._gpu.wait()
        return tuple(parts)

    def __repr__(self):
        return f"DeviceArray({self.dtype}{self.shape})"


def _add_operators():
    def define(name, work):
        def method(self, *other):
            return compute(self._gpu, work, getattr(np.ndarray, name), (self, *other), {})

        setattr(DeviceArray, name, method)

    for name in "add sub mul truediv floordiv mod pow lshift rshift and or xor matmul".split():  # noqa: SIM905
        define(f"__{name}__", name)
        define(f"__r{name}__", name)
        define(f"__i{name}__", "put")
    for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"):
        define(f"__{name}__", name)
    for kind in (bool, int, float, complex):
        setattr(DeviceArray, f"__{kind.__name__}__", lambda self, kind=kind: kind(self.get()))


_add_operators()


def to_device(gpu, source, dtype=None):
    values = np.array(source, dtype, order="C")
    array = DeviceArray(values, Allocation(gpu, values.nbytes))
    gpu.upload(values, array._allocation)
    return array


def call(gpu, real, function, name, /, *args, **kwargs):
    """NumPy's `function`, where CuPy's `real` would take these arguments."""
    check_call(real, args, kwargs)
    return compute(gpu, name, function, args, kwargs)


def compute(gpu, name, function, args, kwargs):
    arrays = []

    def unwrap(value):
        if isinstance(value, np.ndarray):
            raise TypeError(f"{name} got a NumPy array where CuPy takes only its own")
        if isinstance(value, DeviceArray):
            arrays.append(value)
            return value._values
        return type(value)(map(unwrap, value)) if type(value) in (list, tuple) else value

    def wrap(value):
        if isinstance(value, list | tuple):
            return (list if isinstance(value, list) else tuple)(map(wrap, value))
        if not isinstance(value, np.ndarray | np.generic):
            return value
        value = np.asarray(value)  # CuPy has no scalars, only arrays of no dimensions
        if viewed := [array for array in arrays if owner_of(array._values) is owner_of(value)]:
            return DeviceArray(value, viewed[0]._allocation)
        made.append(Allocation(gpu, value.nbytes))
        return DeviceArray(value, made[-1])

    made = []
    try:
        with np.errstate(all="ignore"):
            result = wrap(function(*unwrap(args), **{key: unwrap(value) for key, value in kwargs.items()}))
        target = args[0] if name in IN_PLACE else kwargs.get("out")
        if name in NO_WORK:
            result._values.reshape(-1).view(np.uint8).fill(GARBAGE)
        elif made or target is not None:
            changed = [] if target is None else [target._allocation]
            gpu.queue([array._allocation for array in arrays], made + changed)
        return result
    finally:
        # The two closures are in a cycle, and would keep the arrays allocated until a collection.
        arrays.clear()
        made.clear()


def kernel_argument(value, parameter, name):
    """The bytes that CuPy would pass, if they are what the kernel's parameter expects."""
    if parameter.role == "value":
        if isinstance(value, DeviceArray | np.ndarray):
            raise TypeError(f"{name} takes a scalar, and got an array")
        value = np.asarray(value)  # as in CuPy, an int is 64 bits wide
    elif not isinstance(value, DeviceArray):
        raise TypeError(f"{name} takes a device array, and got {type(value).__name__}")
    elif not value.flags.c_contiguous:
        raise DeviceMisuseError(f"{name} got an array that is not contiguous")
    else:
        value = value._values
    if value.dtype != parameter.dtype:
        raise TypeError(f"{name} takes {parameter.dtype}, and got {value.dtype}")
    return value

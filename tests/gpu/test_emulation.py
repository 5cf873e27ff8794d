"""The checks that stand in for a GPU do fail on what would go wrong on one."""

import importlib

import numpy as np
import pytest

from framegauge_gpu.cuda._source import kernel_names, source_of

pytest.importorskip("cupy", reason="CuPy is in the dev extra on Linux only")

from tests.gpu.emulation.device import DeviceMisuseError
from tests.gpu.emulation.host import KernelFaultError

FAULTY = f"""{source_of("common.cuh")}
__global__ void fill(int* out, int count) {{
    if (thread_rank() < count) out[thread_rank()] = thread_rank();
}}
__global__ void past_shared_memory(int* out) {{
    __shared__ int cells[THREADS - 1];
    int* alias = cells;
    alias[thread_rank()] = 1;
    __syncthreads();
    *out = cells[*out];
}}
__global__ void no_barrier(int* out) {{
    __shared__ int cells[THREADS];
    cells[thread_rank()] = thread_rank() + 1;
    out[thread_rank()] = cells[(thread_rank() + WARP) % THREADS];
}}
__global__ void barrier_for_some(int* out) {{
    if (threadIdx.y == 0) __syncthreads();
}}
__global__ void overflow(int* out) {{
    out[thread_rank()] = (thread_rank() + 50000) * (thread_rank() + 50000);
}}
"""


@pytest.fixture
def cupy(gpu):
    return importlib.import_module("cupy")


@pytest.fixture
def launch(cupy):
    module = cupy.RawModule(code=FAULTY, name_expressions=kernel_names(FAULTY))
    return lambda name, *arguments: module.get_function(name)((1, 1, 1), (32, 8, 1), arguments)


def test_a_write_one_past_the_end_is_caught(cupy, launch):
    out = cupy.empty(100, np.int32)
    with pytest.raises(KernelFaultError, match="heap-buffer-overflow"):
        launch("fill", out, np.int32(101))
    launch("fill", out, np.int32(100))
    assert out.get().tolist() == list(range(100))


@pytest.mark.parametrize(
    ("kernel", "complaint"),
    [
        ("past_shared_memory", "global-buffer-overflow"),
        ("no_barrier", "another order"),
        ("barrier_for_some", "diverge at a barrier"),
        ("overflow", "signed integer overflow"),
    ],
)
def test_what_cuda_leaves_undefined_is_caught(gpu, cupy, launch, kernel, complaint):
    gpu.check_order = True
    with pytest.raises(KernelFaultError, match=complaint):
        launch(kernel, cupy.zeros(256, np.int32))


def test_a_wrong_argument_is_caught(cupy, launch):
    out = cupy.empty(100, np.int32)
    for arguments, complaint in [
        ((out, 100), "takes int32, and got int64"),
        ((out.astype(np.float32), np.int32(100)), "takes int32, and got float32"),
        ((np.empty(100, np.int32), np.int32(100)), "takes a device array"),
        ((out,), "2 arguments"),
        ((out[::2], np.int32(50)), "not contiguous"),
    ]:
        with pytest.raises((TypeError, DeviceMisuseError), match=complaint):
            launch("fill", *arguments)


def test_host_and_device_arrays_do_not_mix(cupy):
    host, device = np.ones(3), cupy.ones(3)
    for mix in (lambda: device + host, lambda: host * device, lambda: cupy.sqrt(host), lambda: np.asarray(device)):
        with pytest.raises(TypeError):
            mix()


def test_only_what_cupy_has_is_offered(cupy):
    ones = cupy.ones(3)
    assert hasattr(np, "einsum_path") and not hasattr(cupy, "einsum_path")
    assert hasattr(np.ndarray, "resize") and not hasattr(ones, "resize")
    for numpy_only in (
        lambda: ones.sum(initial=1),
        lambda: cupy.max(ones, initial=0),
        lambda: cupy.add(ones, ones, where=True),
    ):
        with pytest.raises(TypeError):
            numpy_only()


@pytest.mark.parametrize(
    "hidden_wait",
    [lambda xp, a: float(a.sum()), lambda xp, a: bool(a.any()), lambda xp, a: a[a > 1]],
)
def test_a_hidden_wait_for_the_device_is_counted(gpu, cupy, hidden_wait):
    hidden_wait(cupy, cupy.arange(4))
    assert gpu.counts["waits"] == 1


def test_a_race_between_streams_is_caught(cupy):
    first, second = cupy.cuda.Stream(non_blocking=True), cupy.cuda.Stream(non_blocking=True)
    with first:
        made = cupy.ones(3)
    with second:
        with pytest.raises(DeviceMisuseError, match="no wait"):
            made.sum()
        second.wait_event(first.record())
        assert made.sum().item() == 3


def test_memory_freed_under_another_stream_is_caught(gpu, cupy):
    made, other = cupy.ones(3), cupy.cuda.Stream(non_blocking=True)
    made.get()
    with other:
        made.sum()
    del made
    assert "another stream was using it" in gpu.faults.pop()


def test_a_pinned_buffer_that_changes_during_its_upload_is_caught(cupy):
    staged, landed = importlib.import_module("cupyx").empty_pinned(3, np.uint8), cupy.empty(3, np.uint8)
    landed.set(staged)
    staged += 1
    with pytest.raises(DeviceMisuseError, match="pinned buffer"):
        landed.get()

import functools
import importlib.util
import shutil
import sys
import threading
from collections import Counter

import pytest

from framegauge_gpu import BackendUnavailableError, get_backend
from framegauge_gpu.selection import device_backend


@pytest.fixture
def emulated_gpu():
    """Makes a machine with emulated devices, as a context manager."""
    if sys.platform != "linux":
        pytest.skip("CUDA is emulated on Linux only")
    assert shutil.which("g++") and importlib.util.find_spec("cupy"), "these tests need g++ and the dev extra"
    from tests.gpu.emulation.stand_in import emulated_gpu

    return emulated_gpu


@pytest.fixture
def gpu(emulated_gpu):
    with emulated_gpu() as gpu:
        yield gpu


@functools.cache
def _check_every_kernel():
    """Or a kernel's check at its first use would count among a test's transfers."""
    get_backend("cupy", check_everything=True)


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def cuda_backend(request):
    """The CuPy backend over the stand-in and, under `pytest -m gpu`, on a real device."""
    if request.param == "emulated":
        request.getfixturevalue("gpu")
    try:
        if request.param == "real":
            _check_every_kernel()
        return device_backend()
    except BackendUnavailableError as error:
        pytest.fail(str(error), pytrace=False)


@pytest.fixture
def transfers(cuda_backend, request, monkeypatch):
    """Call it for what has crossed the bus since the last call. The stand-in would see any other way across."""
    counts, lock = Counter(), threading.Lock()
    gpu = None if request.node.get_closest_marker("gpu") else request.getfixturevalue("gpu")
    kind = importlib.import_module("framegauge_gpu.cuda._transfer").Transfers

    def count(name, method):
        def counted(self, given):
            moved = method(self, given)
            if size := sum(array.nbytes for array in moved):
                with lock:
                    counts.update({f"{name}s": 1, f"{name}ed_bytes": size})
            return moved

        monkeypatch.setattr(kind, name, counted)

    def since():
        if gpu:
            assert gpu.counts["downloads"] == counts["downloads"]
            assert gpu.counts["uploads"] - gpu.counts["pageable_uploads"] == counts["uploads"]
            gpu.counts.clear()
        taken = counts.copy()
        counts.clear()
        return taken

    count("upload", kind.upload)
    count("download", kind.download)
    return since

import importlib.util
import shutil
import sys

import pytest

from framegauge_gpu import BackendUnavailableError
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


@pytest.fixture(params=["emulated", pytest.param("real", marks=pytest.mark.gpu)])
def cuda_backend(request):
    """The CuPy backend over the stand-in and, under `pytest -m gpu`, on a real device."""
    if request.param == "emulated":
        request.getfixturevalue("gpu")
    try:
        return device_backend()
    except BackendUnavailableError as error:
        pytest.fail(str(error), pytrace=False)

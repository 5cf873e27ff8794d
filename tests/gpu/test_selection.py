"""Which backend `auto` gives, and what `framegauge doctor` says of it."""

import functools
import importlib
import json
import queue
import subprocess
import sys

import pytest

from framegauge_cli.main import run
from framegauge_gpu import BackendUnavailableError, get_backend, parity, selection
from framegauge_gpu.selection import driver_installed
from tests.support.cli import framegauge
from tests.support.clips import CARPHONE

without_a_driver = pytest.mark.skipif(driver_installed(), reason="needs a machine with no NVIDIA driver")


@pytest.fixture(autouse=True)
def one_family(monkeypatch):
    """The whole check is in test_cuda_parity.py."""
    monkeypatch.setattr(parity, "families", lambda: ["difference"])
    monkeypatch.setattr(selection, "SLOW_CHECK_SECONDS", 3600)
    monkeypatch.delenv("FRAMEGAUGE_GPU_DEVICE", raising=False)


@pytest.fixture
def device(emulated_gpu):
    with emulated_gpu(vetted=False, devices=2) as gpu:
        yield gpu


@pytest.fixture(params=["miscounts", "does not compile"])
def broken_device(request, device, monkeypatch):
    module = importlib.import_module("framegauge_gpu.cuda.difference")
    right = module.squared_error

    def wrong(src, pvs):
        if request.param == "miscounts":
            return right(src, pvs) + 1
        raise RuntimeError("libnvrtc.so.13: cannot open\nshared object file")

    monkeypatch.setattr(module, "squared_error", wrong)


@without_a_driver
def test_with_no_driver_auto_is_numba_and_cupy_is_never_imported():
    code = "import sys, framegauge_gpu; print(framegauge_gpu.get_backend().name, 'cupy' in sys.modules)"
    process = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (process.stdout, process.stderr) == ("numba False\n", "")


@without_a_driver
def test_asking_for_cupy_with_no_device_is_one_clear_line():
    process = framegauge("compare", CARPHONE, CARPHONE, "--backend", "cupy")
    assert process.returncode == 2
    [line] = process.stderr.splitlines()
    assert "cupy" in line and "no CUDA device" in line


@without_a_driver
def test_the_installed_cupy_failing_to_start_is_a_refusal(monkeypatch):
    pytest.importorskip("cupy")
    monkeypatch.setattr(selection, "driver_installed", lambda: True)
    with pytest.raises(BackendUnavailableError, match=r"CUDA does not start \(cudaError"):
        selection.device_backend()


def test_a_sound_device_is_chosen_and_is_checked_once(device, capsys):
    assert get_backend("auto").name == "cupy"
    launches = device.counts["launches"]
    assert get_backend("cupy").name == "cupy"
    assert device.counts["launches"] == launches > 0
    assert capsys.readouterr().err == ""


def test_a_slow_first_check_says_what_it_is_doing(device, monkeypatch):
    said = queue.Queue()
    monkeypatch.setattr(selection, "SLOW_CHECK_SECONDS", 0)
    monkeypatch.setattr(selection, "_say_once", functools.cache(said.put))

    def until_it_has_spoken():
        assert "compiling the CUDA kernels" in said.get(timeout=120)
        return ["difference"]

    monkeypatch.setattr(parity, "families", until_it_has_spoken)
    assert get_backend("auto").name == "cupy"


def test_a_device_that_fails_its_check_is_refused_aloud(broken_device, capsys):
    assert [get_backend("auto").name for _ in range(2)] == ["numba", "numba"]
    [line] = capsys.readouterr().err.splitlines()
    assert "device 0 failed its parity check: squared_error" in line
    with pytest.raises(BackendUnavailableError, match="failed its parity check"):
        get_backend("cupy")


def test_a_driver_with_no_device_is_no_fault(emulated_gpu, capsys):
    with emulated_gpu(devices=0):
        assert get_backend("auto").name == "numba"
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("setting", "cause"), [("2", "the last CUDA device is 1"), ("-1", "a device's number")])
def test_a_setting_that_names_no_device_is_refused(device, monkeypatch, setting, cause):
    monkeypatch.setenv("FRAMEGAUGE_GPU_DEVICE", setting)
    with pytest.raises(BackendUnavailableError, match=cause):
        get_backend("cupy")


def doctor(capsys, *arguments):
    code = run(["doctor", "--format", "json", *arguments])
    return code, json.loads(capsys.readouterr().out)


def test_doctor_reports_the_versions_the_device_and_the_checks(device, monkeypatch, capsys):
    monkeypatch.setenv("FRAMEGAUGE_GPU_DEVICE", "1")
    code, report = doctor(capsys)
    assert (code, report["ok"]) == (0, True)
    assert report["versions"]["numpy"] == importlib.import_module("numpy").__version__
    assert (report["device"]["index"], report["device"]["compute_capability"]) == (1, "8.6")
    assert {name: check["state"] for name, check in report["checks"].items()} == {"numba": "passed", "cupy": "passed"}
    assert run(["doctor"]) == 0
    assert "1: Stand-in, 8.0 GiB" in capsys.readouterr().out


def test_doctor_fails_on_a_device_that_fails(broken_device, capsys):
    code, report = doctor(capsys)
    assert (code, report["ok"], report["checks"]["cupy"]["state"]) == (3, False, "failed")
    assert run(["doctor"]) == 3
    assert "squared_error" in capsys.readouterr().out


@without_a_driver
def test_doctor_counts_a_missing_gpu_as_a_failure_only_if_it_was_asked_for(capsys):
    code, report = doctor(capsys)
    assert (code, report["device"], report["checks"]["cupy"]["state"]) == (0, None, "absent")
    assert doctor(capsys, "--backend", "cupy")[0] == 3


def test_the_kernel_benchmark_covers_the_gpu_where_there_is_one(device, capsys):
    importlib.import_module("benchmarks.kernels").main(["--only", "difference", "--width", "64", "--height", "64"])
    heading, row = capsys.readouterr().out.splitlines()
    assert heading.split()[-2:] == ["numba", "cupy"]
    assert row.startswith("difference.squared_error") and all(float(ratio) >= 0 for ratio in row.split()[-2:])

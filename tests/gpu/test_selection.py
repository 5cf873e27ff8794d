"""Which backend `auto` gives, and what `framegauge doctor` says of it."""

import functools
import importlib
import json
import queue
import subprocess
import sys

import pytest

from framegauge_cli.main import run
from framegauge_gpu import BackendUnavailableError, admission, get_backend, parity, selection, with_backend
from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.measures.difference import squared_error
from framegauge_gpu.selection import driver_installed
from tests.support.cli import framegauge
from tests.support.clips import CARPHONE

without_a_driver = pytest.mark.skipif(driver_installed(), reason="needs a machine with no NVIDIA driver")


@pytest.fixture(autouse=True)
def one_family(monkeypatch):
    """The whole check is in test_cuda_parity.py."""
    monkeypatch.setattr(parity, "families", lambda: ["measures.difference"])
    monkeypatch.setattr(admission, "SLOW_CHECK_SECONDS", 3600)
    monkeypatch.delenv("FRAMEGAUGE_GPU_DEVICE", raising=False)


@pytest.fixture
def device(emulated_gpu):
    with emulated_gpu(vetted=False, devices=2) as gpu:
        yield gpu


@pytest.fixture(params=["miscounts", "does not compile"])
def broken_device(request, device, monkeypatch):
    module = importlib.import_module("framegauge_gpu.cuda.measures.difference")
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


def measure(backend, depth=8):
    """The backend's name, once it has given the right squared error."""
    src, pvs = Sample(40, 30, depth).pair()
    [errors] = parity.run_case(backend, Case(squared_error, (src, pvs)))
    assert errors.tolist() == ((src.astype(int) - pvs) ** 2).sum(axis=(1, 2)).tolist()
    return backend.name


def checks_in(gpu, depth=8):
    """How many more launches than its own a measurement takes."""
    gpu.counts.clear()
    assert with_backend("auto", functools.partial(measure, depth=depth)) == "cupy"
    return gpu.counts["launches"] - 1


def test_a_kernel_is_compiled_and_checked_at_its_first_use_for_each_type(device, capsys):
    assert (get_backend("auto").name, device.compiled) == ("cupy", set())
    assert [checks_in(device), checks_in(device)] == [1, 0]
    assert device.compiled == {"squared_error<unsigned char>"}
    assert [checks_in(device, 10), checks_in(device, 10)] == [1, 0]
    assert capsys.readouterr().err == ""


def test_a_pass_holds_until_the_driver_the_device_or_the_source_changes(emulated_gpu, tmp_path, monkeypatch):
    def checks_in_a_new_process(**hardware):
        with emulated_gpu(vetted=False, cache=tmp_path, devices=2, **hardware) as gpu:
            return checks_in(gpu)

    assert [checks_in_a_new_process(), checks_in_a_new_process()] == [1, 0]
    assert checks_in_a_new_process(driver=13010) == 1
    monkeypatch.setenv("FRAMEGAUGE_GPU_DEVICE", "1")
    assert checks_in_a_new_process() == 1
    monkeypatch.setattr(admission, "_sources_digest", lambda: "edited")
    assert checks_in_a_new_process() == 1


def test_a_cache_that_cannot_be_written_costs_only_the_check(emulated_gpu, tmp_path):
    (tmp_path / "file").touch()
    for _ in range(2):
        with emulated_gpu(vetted=False, cache=tmp_path / "file") as gpu:
            assert [checks_in(gpu), checks_in(gpu)] == [1, 0]


def test_the_whole_check_leaves_none_to_do_and_its_failure_withdraws_every_pass(emulated_gpu, tmp_path, monkeypatch):
    with emulated_gpu(vetted=False, cache=tmp_path):
        get_backend("cupy", check_everything=True)
    with emulated_gpu(vetted=False, cache=tmp_path) as gpu:
        assert [checks_in(gpu), checks_in(gpu, 10)] == [0, 0]
        monkeypatch.setattr("framegauge_gpu.admission.short_check", lambda backend: parity.Check(1, ["it is off"]))
        assert get_backend("auto", check_everything=True).name == "numba"
    with emulated_gpu(vetted=False, cache=tmp_path) as gpu:
        assert checks_in(gpu) == 1


def test_other_checks_are_remembered_by_name_but_only_if_they_pass(emulated_gpu, tmp_path):
    with emulated_gpu(cache=tmp_path):
        assert selection.device_admission().problem("h264", lambda: None) is None
        assert selection.device_admission().problem("hevc", lambda: "differs") == "differs"
        assert get_backend("auto").name == "cupy"
    with emulated_gpu(cache=tmp_path):
        assert selection.device_admission().problem("h264", pytest.fail) is None
        assert selection.device_admission().problem("hevc", lambda: "still differs") == "still differs"


def test_a_device_that_is_full_has_not_failed_its_check(device):
    backend = get_backend("cupy")
    planes = backend.upload(list(Sample(8, 8).pair()[0]))
    device.taken_unseen = device.memory
    with pytest.raises(MemoryError):
        backend.run(squared_error, planes, planes)
    device.taken_unseen = 0
    assert checks_in(device) == 1


def test_a_slow_first_check_says_what_it_is_doing(device, monkeypatch):
    said = queue.Queue()
    monkeypatch.setattr(admission, "SLOW_CHECK_SECONDS", 0)
    monkeypatch.setattr(admission, "say_once", functools.cache(said.put))

    def until_it_has_spoken(backend, case):
        assert "compiling and checking CUDA kernels" in said.get(timeout=120)

    monkeypatch.setattr(parity, "disagreement", until_it_has_spoken)
    assert with_backend("cupy", measure) == "cupy"


def test_under_auto_a_kernel_that_fails_sends_the_work_to_the_cpu_aloud(broken_device, capsys):
    assert [with_backend("auto", measure) for _ in range(2)] == ["numba", "numba"]
    [line] = capsys.readouterr().err.splitlines()
    assert "device 0 failed its parity check: squared_error" in line


def test_under_cupy_a_kernel_that_fails_is_an_error(broken_device):
    with pytest.raises(BackendUnavailableError, match=r"cupy backend cannot run: .* failed its parity check: squared"):
        with_backend("cupy", measure)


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
    assert report["nvdec"]["check"] == "passed"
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
    importlib.import_module("benchmarks.kernels").main(
        ["--only", "measures.difference", "--width", "64", "--height", "64"]
    )
    heading, row = capsys.readouterr().out.splitlines()
    assert heading.split()[-2:] == ["numba", "cupy"]
    assert row.startswith("measures.difference.squared_error") and all(float(ratio) >= 0 for ratio in row.split()[-2:])

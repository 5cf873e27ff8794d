"""Arrays on the GPU are converted and measured there, to the numbers of the host."""

import importlib

import numpy as np
import pytest

import framegauge
from tests.support.arrays import Foreign, rgb_pair
from tests.support.clips import carphone, write_video

SRC, PVS = (array[:, 40:104, 50:130] for array in rgb_pair())
FLOATS = (PVS / 256).astype(np.float32)
PAIRS = {
    "rgb": (SRC, PVS),
    "floats": (SRC, FLOATS),
    "grey": (SRC[..., 1], PVS[..., 1]),
    "grey of two depths and sizes": (SRC[..., 1], FLOATS[:, ::2, ::2, 1]),
    "half the size": (SRC, PVS[:, ::2, ::2]),
    "late": (SRC, PVS[2:]),
}


def on_device(array):
    return Foreign(importlib.import_module("cupy").asarray(np.ascontiguousarray(array)))


@pytest.mark.parametrize("case", PAIRS)
def test_they_give_the_psnr_of_the_host(cuda_backend, case):
    expected = framegauge.compare(*PAIRS[case], metrics="psnr", backend="numpy")
    for pair in (map(on_device, PAIRS[case]), PAIRS[case]):
        result = framegauge.compare(*pair, metrics="psnr", backend="cupy")
        assert (result.metrics, result.alignment.src_frame) == (expected.metrics, expected.alignment.src_frame)


@pytest.mark.parametrize("case", [case for case in PAIRS if case != "late"])
def test_only_their_first_frames_come_to_the_host_and_none_goes_up(gpu, monkeypatch, case):
    from tests.gpu.emulation.ndarray import DeviceArray

    pair, fetched, get = [on_device(array) for array in PAIRS[case]], [], DeviceArray.get
    monkeypatch.setattr(DeviceArray, "get", lambda self, **out: fetched.append(self.shape) or get(self, **out))
    gpu.counts.clear()
    framegauge.compare(*pair, metrics="psnr,ssim", backend="cupy", align="none")
    for array in PAIRS[case]:
        fetched.remove(array[0].shape)
    assert sum(map(np.prod, fetched)) < SRC[0, ..., 0].size  # the scores, and the signatures in which cuts are found
    assert gpu.counts["uploads"] == gpu.counts["pageable_uploads"]  # those are constants


def test_beside_a_subsampled_file_or_on_a_cpu_backend_they_are_read_through_the_host(cuda_backend, tmp_path):
    src, coded = rgb_pair()[0], write_video(tmp_path / "pvs.mp4", carphone(24)[::3], crf=30, fps=25)
    expected = framegauge.compare(src, coded, metrics="psnr", backend="numpy").metrics
    for backend in ("cupy", "numpy"):
        assert framegauge.compare(on_device(src), coded, metrics="psnr", backend=backend).metrics == expected


def test_one_on_another_gpu_is_an_error(emulated_gpu):
    with emulated_gpu(devices=2):
        with importlib.import_module("cupy").cuda.Device(1):
            pvs = on_device(PVS)
        with pytest.raises(framegauge.InputError, match="pvs: is on GPU 1, and the comparison runs on GPU 0"):
            framegauge.compare(SRC, pvs, metrics="psnr", backend="cupy")

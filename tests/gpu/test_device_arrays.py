"""Arrays on the GPU are converted and measured there, to the numbers of the host."""

import importlib
import itertools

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


LARGE_SRC, LARGE_PVS = (array[:4].repeat(2, axis=1).repeat(2, axis=2) for array in rgb_pair())
"""So large that the aligner's thumbnails are far smaller than a frame."""


def after_black(array):
    return np.concatenate([np.zeros_like(array[:1]), array])


@pytest.mark.parametrize(
    ("src", "pvs", "options"),
    [
        pytest.param(LARGE_SRC, LARGE_PVS, {}, id="rgb"),
        pytest.param(LARGE_SRC[..., 1], (LARGE_PVS[:, ::2, ::2, 1] / 256).astype(np.float32), {}, id="small floats"),
        pytest.param(LARGE_SRC, LARGE_PVS[1:], {}, id="late"),
        pytest.param(after_black(LARGE_SRC), after_black(LARGE_PVS), {"ignore": "0,0,32,32"}, id="after black"),
        pytest.param(LARGE_SRC, LARGE_PVS, {"align": "none"}, id="not aligned"),
    ],
)
def test_no_frame_comes_to_the_host(gpu, monkeypatch, src, pvs, options):
    from tests.gpu.emulation.ndarray import DeviceArray

    expected = framegauge.compare(src, pvs, metrics="psnr", backend="numpy", **options)
    pair, fetched, get = [on_device(src), on_device(pvs)], [], DeviceArray.get
    monkeypatch.setattr(DeviceArray, "get", lambda self, **out: fetched.append(self.shape) or get(self, **out))
    gpu.counts.clear()
    assert framegauge.compare(*pair, metrics="psnr", backend="cupy", **options).metrics == expected.metrics
    assert len(fetched) == gpu.counts["downloads"]
    assert not {src.shape[1:3], pvs.shape[1:3]} & {sides for shape in fetched for sides in itertools.pairwise(shape)}
    assert max(map(np.prod, fetched)) < LARGE_SRC[0, ..., 0].size  # the largest are stacks of thumbnails
    if options.get("align") == "none":  # the aligner uploads its signatures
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

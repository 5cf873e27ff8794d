import pytest

import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.results import own_values


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_carphone_gives_the_values_of_ffmpeg_and_libvmaf(backend):
    psnr = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="psnr", align="none", backend=backend).metrics[
        "psnr"
    ]
    ffmpeg_5_1 = {"y": 24.792713, "cb": 36.659514, "cr": 36.020387}
    libvmaf_3_2 = {"y_mean": 24.803040}
    assert own_values(psnr) == pytest.approx(ffmpeg_5_1 | libvmaf_3_2, abs=1e-6)
    assert psnr.score == psnr.values["y"]
    assert len(psnr.traces["y"]) == 120


def test_identical_videos_reach_the_cap():
    result = framegauge.compare(CARPHONE, CARPHONE, metrics="psnr", align="none")
    assert result.identical
    assert set(result.metrics["psnr"].traces["cb"]) == {100.0}

import numpy as np
import pytest

import framegauge
from tests.support.libvmaf import write_pair
from tests.support.stills import measure_luma


@pytest.mark.parametrize(
    ("size", "pix_fmt", "fps", "ffmpeg_9"),  # ffmpeg -i SRC -i PVS -lavfi xpsnr -f null -, on raw video
    [
        ((144, 240), "yuv420p", 25, (19.9356, 22.8008, 23.4091)),
        ((144, 240), "yuv420p", 60, (22.78, 26.1191, 26.9897)),
        ((202, 120), "yuv420p10le", 25, (19.2982, 18.5348, 20.1797)),
        ((201, 99), "yuv422p10le", 50, (22.074, 21.4994, 23.3165)),
        ((100, 60), "yuv444p16le", 25, (17.3525, 20.0982, 20.6276)),
    ],
)
def test_the_values_are_ffmpegs(tmp_path, size, pix_fmt, fps, ffmpeg_9):
    paths = write_pair(tmp_path, size, pix_fmt, frames=4, fps=fps)
    xpsnr = framegauge.compare(*paths, metrics="xpsnr", align="none").metrics["xpsnr"]
    assert (xpsnr.score, xpsnr.values["cb"], xpsnr.values["cr"]) == pytest.approx(ffmpeg_9, abs=1e-4)
    assert xpsnr.values["min_plane"] == pytest.approx(min(ffmpeg_9), abs=1e-4)


def test_a_frame_without_error_leaves_the_score_finite(tmp_path):
    src = list(np.random.default_rng(0).integers(16, 200, (2, 64, 64)))
    assert measure_luma(tmp_path, "xpsnr", src, src).score == 100
    half = measure_luma(tmp_path, "xpsnr", src, [src[0], src[1] + 20])
    assert half.traces["y"][0] == 100
    assert half.score == pytest.approx(half.traces["y"][1] + 20 * np.log10(2))


def test_a_large_picture_loses_the_odd_row_and_column_that_crash_ffmpeg(tmp_path):
    src = np.random.default_rng(0).integers(16, 200, (1155, 2051))
    odd, even = (measure_luma(tmp_path, "xpsnr", [luma], [luma // 4 * 4]) for luma in (src, src[:-1, :-1]))
    assert odd.score == even.score
    assert "2050x1154" in odd.notes[-1]

"""The definitions of CAMBI and of the chroma feature, against libvmaf's own."""

import numpy as np
import pytest

from framegauge_gpu.reference.vmaf import cambi, speed
from tests.support.banding import write_banded_pair
from tests.support.clips import read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of


def stacks(path):
    return [np.stack(planes) for planes in zip(*read_planes(path), strict=True)]


def trace(log, start):
    (found,) = (values for name, values in traces_of(log).items() if name.startswith(start))
    return found


@pytest.mark.parametrize(
    ("size", "pix_fmt", "depth", "model", "prescale"),
    [
        ((351, 323), "yuv420p", 8, "3d0h", 1),
        ((299, 281), "yuv444p10le", 10, "5d0h", 0.6),
        ((642, 321), "yuv422p12le", 12, "3d0h_2160", 0.5),
    ],
)
def test_both_are_those_of_libvmafs_models(tmp_path, size, pix_fmt, depth, model, prescale):
    src, pvs = map(stacks, write_banded_pair(tmp_path, size, pix_fmt))
    log = libvmaf_alone(tmp_path, model=f"version=vmaf_v1.0.16_{model}")
    window = cambi.window_side(*size, False)
    settings = cambi.Settings(*size, depth < 10, False, window, *cambi.visible_codes("bt1886", 0.06))
    assert cambi.banding(pvs[0], depth, settings) == pytest.approx(trace(log, "cambi"), abs=2e-6)
    assert 0.5 < max(trace(log, "cambi")) < 17
    shape = size[1] // (2 if "420" in pix_fmt else 1), size[0] // (1 if "444" in pix_fmt else 2)
    for index, name in ((1, "speed_chroma_u_"), (2, "speed_chroma_v_")):
        difference, singular = speed.entropic_difference(src[index], pvs[index], depth, shape, prescale)
        assert difference == pytest.approx(trace(log, name), abs=1e-4)
        assert difference.min() > 0.1
        assert not singular.any()


def test_equal_chroma_is_just_above_nothing_and_a_flat_plane_is_singular(tmp_path):
    src_path, pvs_path = write_banded_pair(tmp_path, (352, 324), frames=3)
    frames = read_planes(src_path)
    frames[1][1][:] = 128
    write_video(src_path, frames)
    frames[2][1][:] = 128
    write_video(pvs_path, frames)
    difference, singular = speed.entropic_difference(stacks(src_path)[1], stacks(pvs_path)[1], 8, (162, 176), 1)
    assert (difference.tolist(), singular.tolist()) == ([1e-6, 0, 0], [0, 2, 1])
    libvmafs = trace(libvmaf_alone(tmp_path, model="version=vmaf_v1.0.16_3d0h"), "speed_chroma_u_")
    assert libvmafs == pytest.approx(difference, abs=1e-5)


def test_visibility_follows_the_display():
    # libvmaf 3.2's thresholds. 0.06 cd/m² is code 78 under BT.1886, and 108 under PQ.
    assert cambi.visible_codes("bt1886") == ((0, 0, 0, 0), (178, 305, 432, 559))
    assert cambi.visible_codes("bt1886", 0.06)[0] == (74, 73, 72, 71)
    assert cambi.visible_codes("pq", 0.06) == ((104, 103, 102, 101), (233, 1023, 1023, 1023))

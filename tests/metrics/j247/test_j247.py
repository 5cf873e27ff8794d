"""What the J.247 models share, on inputs that can be worked out on paper."""

import numpy as np
import pytest

from framegauge.metrics._j247.frames import View
from framegauge.metrics._j247.windows import cut_windows
from framegauge.video.frames import Layout
from framegauge_gpu import get_backend
from framegauge_gpu.reference.vmaf.motion import temporal_deviation


@pytest.mark.parametrize(
    ("steps", "lengths"),
    [(1, [1]), (300, [300]), (301, [150, 151]), (475, [237, 238]), (486, [162] * 3), (1000, [200] * 5)],
)
def test_video_over_12_seconds_is_cut_into_equal_windows_nearest_to_8(steps, lengths):
    windows = cut_windows(steps, 25)
    assert [window.stop - window.start for window in windows] == lengths
    assert [window.start for window in windows] == [0, *np.cumsum(lengths)[:-1]]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ((256, 192), (256, 192, "qcif")),  # QCIF and CIF are equally far from 50,688 pixels
        ((256, 200), (256, 200, "cif")),
        ((640, 272), (640, 272, "cif")),  # CIF and VGA from 176,471
        ((640, 280), (640, 280, "vga")),
        ((1920, 1080), (739, 416, "vga")),
    ],
)
def test_the_constants_are_the_nearest_by_ratio_and_large_frames_keep_their_shape(size, expected):
    view = View.of(Layout(*size, depth=8, chroma_step=(2, 2), full_range=False), {"size": "reduced"})
    assert (view.width, view.height, view.format) == expected


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_a_frame_s_change_is_the_deviation_of_its_difference_inside_the_border(backend):
    before = np.full((1, 4, 4), 100, np.uint8)
    now = np.zeros_like(before)
    now[0, 1:3, 1:3] = [[98, 98], [104, 104]]  # 3 either side of their mean
    assert get_backend(backend).run(temporal_deviation, now, before, 1) == pytest.approx([3])

import numpy as np
import pytest
from siti_tools.siti import ColorRange, SiTiCalculator

import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, read_planes
from tests.support.stills import measure_luma, write_luma

SITI_TOOLS_SETTINGS = {
    "coded": {"legacy": True, "color_range": ColorRange.FULL},
    "full": {"legacy": True},
    "pq": {},
}


@pytest.mark.parametrize(
    ("domain", "depth", "backend"),
    [("coded", 8, "numba"), ("coded", 8, "numpy"), ("full", 8, "numba"), ("pq", 8, "numba"), ("pq", 10, "numba")],
)
def test_both_videos_give_the_values_of_siti_tools(tmp_path, domain, depth, backend):
    paths = {}
    for prefix, clip in (("src_", CARPHONE), ("", CARPHONE_DISTORTED)):
        legal = [np.clip(y, 17, 234).astype(int) << (depth - 8) for y, _, _ in read_planes(clip, 36)]
        paths[prefix] = write_luma(tmp_path / f"{prefix}clip.y4m", legal, depth)
    result = framegauge.compare(*paths.values(), metrics=f"siti:domain={domain}", align="none", backend=backend)
    siti = result.metrics["siti"]
    for prefix, path in paths.items():
        si, ti, _ = SiTiCalculator(bit_depth=depth, **SITI_TOOLS_SETTINGS[domain]).calculate(str(path))
        assert siti.traces[f"{prefix}si"] == pytest.approx(si, rel=1e-9)
        assert siti.traces[f"{prefix}ti"][1:] == pytest.approx(ti, rel=1e-9)
        pooled = [siti.values[prefix + name] for name in ("si", "ti", "si_mean", "ti_mean")]
        assert pooled == pytest.approx([max(si), max(ti), np.mean(si), np.mean(ti)], rel=1e-9)
    assert siti.score == siti.values["si"]


@pytest.mark.parametrize("depth", [8, 10])
def test_a_step_gives_the_same_values_at_any_depth(tmp_path, depth):
    step = np.tile([20, 20, 20, 30, 30, 30], (4, 1)) << (depth - 8)
    frames = [np.full_like(step, step[0, 0]), step]
    siti = measure_luma(tmp_path, "siti", frames, frames, depth)
    assert siti.traces["si"] == pytest.approx([0, 20])  # the deviation of 0, 40, 40, 0
    assert siti.traces["ti"] == pytest.approx([None, 5])  # half the pixels rise by 10


def test_one_frame_has_no_motion(tmp_path):
    siti = measure_luma(tmp_path, "siti", [np.eye(8) * 200], [np.eye(8) * 200])
    assert (siti.values["ti"], siti.traces["ti"]) == (0, [None])

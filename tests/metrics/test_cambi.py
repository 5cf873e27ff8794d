import numpy as np
import pytest

import framegauge
from framegauge_gpu import get_backend
from framegauge_gpu.reference.vmaf import cambi
from tests.support.banding import write_banded_pair
from tests.support.clips import read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of
from tests.support.results import own_values
from tests.support.stills import measure_luma

PQ = {"color_trc": 16}


def measured(paths, metric="cambi", **settings):
    (result,) = framegauge.compare(*paths, metrics=metric, align="none", **settings).metrics.values()
    return result


def libvmafs(folder, options=""):
    (trace,) = traces_of(libvmaf_alone(folder, model="", feature=f"name=cambi{options}")).values()
    assert max(trace) > 0.1
    return pytest.approx(trace, abs=1e-5)


@pytest.mark.parametrize(
    ("size", "pix_fmt", "sky", "ours", "theirs"),
    [
        ((144, 240), "yuv420p", 0.5, "", ""),
        ((853, 479), "yuv420p", 1, "", ""),
        ((351, 323), "yuv420p10le", 1, ":enc_bitdepth=8", ":enc_bitdepth=8"),
        ((217, 81), "yuv444p12le", 0.5, ":eotf=pq", ":eotf=pq"),
        ((640, 360), "yuv420p10le", 0.3, ":enc_size=427x241", ":enc_width=427:enc_height=241"),
        ((320, 180), "yuv420p", 0.5, ":enc_size=640x100:enc_bitdepth=10", ":enc_bitdepth=10"),
        ((1921, 1081), "yuv420p", 0.7, ":high_res_speedup=1080", ":cambi_high_res_speedup=1080"),
        ((1920, 1080), "yuv420p", 0.2, ":high_res_speedup=1440", ""),
    ],
)
def test_every_frame_is_libvmafs(tmp_path, size, pix_fmt, sky, ours, theirs):
    paths = write_banded_pair(tmp_path, size, pix_fmt, sky=sky)
    assert measured(paths, f"cambi{ours}").traces["cambi"] == libvmafs(tmp_path, theirs)


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_it_is_pooled_as_libvmaf_pools(tmp_path, backend):
    result = measured(write_banded_pair(tmp_path, (256, 160), frames=3), backend=backend)
    log = libvmaf_alone(tmp_path, model="", feature="name=cambi")
    assert own_values(result) == pytest.approx(log["pooled_metrics"]["cambi"], abs=1e-5)
    assert result.notes == ["The EOTF is bt1886, as the video has no transfer tag."]


def test_pq_video_is_seen_on_a_pq_display_unless_told_otherwise(tmp_path):
    untagged = write_banded_pair(tmp_path, (256, 160), "yuv420p10le", sky=1)
    paths = [write_video(p.with_suffix(".mkv"), read_planes(p), pix_fmt="yuv420p10le", tags=PQ) for p in untagged]
    tagged, told = measured(paths), measured(paths, "cambi:eotf=bt1886")
    assert tagged.traces["cambi"] == libvmafs(tmp_path, ":eotf=pq")
    assert told.traces["cambi"] == libvmafs(tmp_path)
    assert tagged.score > 1.1 * told.score
    assert tagged.notes + told.notes == ["The EOTF is pq, as the video is tagged PQ.", "The EOTF is bt1886, as asked."]


def test_auto_is_the_size_and_depth_that_the_pvs_had(tmp_path):
    src, pvs = write_banded_pair(tmp_path, (480, 270), "yuv420p10le")
    paths = src, write_video(tmp_path / "small.nut", read_planes(pvs, size=(320, 180), pix_fmt="yuv420p"))
    plain, auto = measured(paths), measured(paths, "cambi:enc_size=auto:enc_bitdepth=auto")
    assert auto.traces == measured(paths, "cambi:enc_size=320x180:enc_bitdepth=8").traces != plain.traces
    assert auto.notes[1] == "CAMBI took the encode to be 320x180 at 8 bits."
    assert "480x270 at 10 bits. The PVS is 320x180 at 8 bits" in plain.notes[1]


@pytest.mark.parametrize("shape", [(16, 2000), (2000, 16), (20, 6400)])
def test_shapes_that_libvmaf_cannot_take_follow_the_definition(tmp_path, shape):
    y, x = np.indices(shape)
    luma = (30 + (x + y) // 13 % 50).astype(np.uint8)
    size = shape[::-1]
    settings = cambi.Settings(*size, True, False, cambi.window_side(*size, False), *cambi.visible_codes("bt1886"))
    expected = get_backend("numpy").run(cambi.banding, luma[None], 8, settings)[0]
    assert measure_luma(tmp_path, "cambi", [luma], [luma]).score == pytest.approx(expected, rel=1e-6)
    assert expected > 0.1


def test_a_flat_picture_has_no_banding(tmp_path):
    flat = [np.full((64, 216), 100)]
    assert measure_luma(tmp_path, "cambi", flat, flat).score == 0


@pytest.mark.parametrize(
    ("options", "shape", "words"),
    [
        ("", (144, 176), "does not apply: .*a side of at least 216 .* sees 176x144"),
        (":enc_size=160x90", (180, 320), "does not apply: .* sees 160x90"),
        (":enc_size=720p", (180, 320), "enc_size is a size such as 1280x720"),
        (":enc_bitdepth=5", (180, 320), "enc_bitdepth is one of"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_cause(tmp_path, options, shape, words):
    with pytest.raises(framegauge.InputError, match=words):
        measure_luma(tmp_path, f"cambi{options}", [np.zeros(shape)], [np.zeros(shape)])

"""Fields are read as the other side shows to be right. Each right value is FFmpeg's, on files with the right flags."""

from fractions import Fraction

import numpy as np
import pytest

import framegauge
from framegauge.codecs.bitrate import measure_coding
from framegauge.video.inputs import Input, Limits
from tests.engine.test_parts import assert_as_unsplit
from tests.inputs.case import assert_refetched, psnr
from tests.inputs.space import through_bwdif
from tests.support.clips import BIKES, CARPHONE, carphone, read_planes, write_video
from tests.support.ffmpeg import ffmpeg

LOSSLESS = "-c:v libx264 -preset ultrafast -qp 0"
X264 = "-c:v libx264 -preset ultrafast -crf 20"
FIELDS = "-flags +ilme+ildct"
OTHER = {"tff": "bff", "bff": "tff"}


@pytest.fixture(
    scope="module", params=[("tff", CARPHONE, "yuv420p"), ("bff", BIKES, "yuv422p10le")], ids=["tff", "bff"]
)
def interlaced(request, tmp_path_factory):
    order, clip, pix_fmt = request.param
    filters = f"trim=start_frame=40,scale=176:144,setsar=1,format={pix_fmt},interlace={order}:lowpass=0,setpts=N/25/TB"
    path = tmp_path_factory.mktemp(order) / "right.mp4"
    return ffmpeg(clip, f"-vf {filters} -r 25 -frames:v 16 {FIELDS} {LOSSLESS}", path), order


def compare(src, pvs, **options):
    return framegauge.compare(src, pvs, metrics="psnr", **options)


def right(src, pvs):
    planes = read_planes(src)
    return pytest.approx(psnr(planes, read_planes(pvs), 255 if planes[0][0].itemsize == 1 else 1023), abs=0.02)


def deinterlaced(path, order, kept, folder):
    """By PyAV, since bwdif differs between releases of FFmpeg."""
    fields = through_bwdif(path, f"send_field:{order}")
    frames, fps = {"first": (fields[::2], 25), "second": (fields[1::2], 25), "both": (fields, 50)}[kept]
    pix_fmt = "yuv420p" if fields[0][0].itemsize == 1 else "yuv422p10le"
    return write_video(folder / "shown.mkv", frames, fps=fps, pix_fmt=pix_fmt)


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.mark.parametrize(
    ("flag", "kept"), [("none", "first"), ("none", "both"), ("wrong", "first"), ("wrong", "both"), ("right", "second")]
)
def test_the_src_is_deinterlaced_as_the_pvs_was(interlaced, flag, kept, tmp_path):
    path, order = interlaced
    flags = {"none": "prog", "wrong": f"{OTHER[order]} {FIELDS}", "right": f"{order} {FIELDS}"}[flag]
    src = ffmpeg(path, f"-vf setfield={flags} {LOSSLESS}", tmp_path / "src.mp4")
    shown = deinterlaced(path, order, kept, tmp_path)
    pvs = ffmpeg(shown, X264, tmp_path / "pvs.mp4")
    result = compare(src, pvs)
    assert (result.src.samples.scan, result.src.samples.kept_fields) == (order, kept)
    assert (result.scores["psnr"], codes(result), result.alignment.events) == (right(shown, pvs), ["deinterlaced"], [])


def test_a_soft_rendition_does_not_turn_the_field_order(interlaced, tmp_path):
    path, order = interlaced
    src = ffmpeg(path, f"-vf setfield=prog {LOSSLESS}", tmp_path / "src.mp4")
    pvs = ffmpeg(path, f"-vf bwdif=0,scale=110:90 {X264} -crf 28", tmp_path / "pvs.mp4")
    samples = compare(src, pvs).src.samples
    assert (samples.scan, samples.kept_fields) == (order, "first")


def test_combing_that_begins_late_is_found_and_fetched_again(interlaced, tmp_path):
    path, order = interlaced
    opening = "setfield=prog,split[a][b];[a]trim=end_frame=1,gblur=3,tpad=stop=9:stop_mode=clone[c];[c][b]concat"
    src = ffmpeg(path, f"-filter_complex {opening} {LOSSLESS} -g 6", tmp_path / "src.mp4")
    shown = deinterlaced(src, order, "first", tmp_path)
    pvs = ffmpeg(shown, X264, tmp_path / "pvs.mp4")
    result = compare(src, pvs)
    assert result.scores["psnr"] == right(shown, pvs)
    assert_refetched(src, pvs, result, 20)
    assert_as_unsplit(src, pvs, 2, metrics="psnr")


def test_unflagged_fields_on_both_sides_are_left_alone(interlaced, tmp_path):
    src = ffmpeg(interlaced[0], f"-vf setfield=prog {LOSSLESS}", tmp_path / "src.mp4")
    pvs = ffmpeg(src, f"{X264} -crf 38", tmp_path / "pvs.mp4")
    result = compare(src, pvs)
    assert (result.scores["psnr"], result.conversions, codes(result)) == (right(src, pvs), [], [])


@pytest.mark.parametrize("lines_per_frame", [0, 1])
def test_fine_lines_that_an_encode_lost_are_no_fields(lines_per_frame, tmp_path):
    rows = np.arange(144)[:, np.newaxis]
    lined = [
        ((y // 2 + 20 + 40 * ((rows + n * lines_per_frame) % 2)).astype(np.uint8), cb, cr)
        for n, (y, cb, cr) in enumerate(carphone(12))
    ]
    blurred = [(y // 2 + 40, cb, cr) for y, cb, cr in carphone(12)]
    result = compare(write_video(tmp_path / "src.y4m", lined), write_video(tmp_path / "pvs.y4m", blurred))
    assert result.scores["psnr"] == pytest.approx(20 * np.log10(255 / 20))


@pytest.mark.parametrize("first_line", [0, 1])
def test_still_lines_of_which_a_rendition_kept_every_other_are_no_fields(first_line, tmp_path):
    lined = [(y.copy(), cb, cr) for y, cb, cr in carphone(12)]
    for y, _, _ in lined:
        y[:64:2, :40], y[1:64:2, :40] = 80, 160
    halved = [tuple(plane[first_line::2, ::2] for plane in planes) for planes in lined]
    result = compare(write_video(tmp_path / "src.y4m", lined), write_video(tmp_path / "pvs.y4m", halved), align="none")
    assert (result.src.samples.scan, codes(result)) == ("progressive", [])


def test_a_pvs_that_plays_its_fields_in_the_wrong_order_is_warned_of(interlaced, tmp_path):
    path, order = interlaced
    src = ffmpeg(path, f"-vf bwdif=1 {LOSSLESS}", tmp_path / "src.mp4")
    pvs = ffmpeg(path, f"-vf setfield={OTHER[order]} {FIELDS} {X264}", tmp_path / "pvs.mp4")
    assert "field_order_differs" in codes(compare(src, pvs))


@pytest.mark.parametrize("flags", [FIELDS, ""], ids=["flagged", "unflagged"])
def test_fields_are_scaled_apart(interlaced, flags, tmp_path):
    path, _ = interlaced
    unflag = "" if flags else ",setfield=prog"
    src = ffmpeg(path, f"-vf null{unflag} {flags} {LOSSLESS}", tmp_path / "src.mp4")
    pvs = ffmpeg(src, f"-vf scale=132:108:interl=1{unflag} {flags} {X264}", tmp_path / "pvs.mp4")
    shown = ffmpeg(pvs, f"-vf scale=176:144:interl=1:flags=bicubic+accurate_rnd {LOSSLESS}", tmp_path / "shown.mp4")
    assert compare(src, pvs).scores["psnr"] == right(src, shown)


@pytest.mark.parametrize(("src_lines", "pvs_lines"), [(486, 480), (48, 38), (46, 38)])
@pytest.mark.parametrize("depth", [8, 10])
def test_fields_of_an_odd_number_of_lines_stay_apart(src_lines, pvs_lines, depth, tmp_path):
    def write(name, lines):
        levels = np.array([[60], [200]], np.uint8 if depth == 8 else np.uint16)
        planes = [np.tile(levels, (lines, width))[:rows] for rows, width in ((lines, 64), *[(lines // 2, 32)] * 2)]
        tags = {"field_order": 2, "sample_aspect_ratio": Fraction(lines, 48)}
        return write_video(tmp_path / name, [planes] * 2, pix_fmt="yuv420p" + "10le" * (depth > 8), tags=tags)

    result = compare(write("src.y4m", src_lines), write("pvs.y4m", pvs_lines), align="none")
    assert set(result.metrics["psnr"].values.values()) == {100}


def test_hevc_fields_are_woven(interlaced, tmp_path):
    src, order = interlaced
    x265 = f"-c:v libx265 -preset ultrafast -x265-params interlace={order}:keyint=8:log-level=0:pools=1"
    pvs = ffmpeg(src, f"-vf separatefields {x265}", tmp_path / "pvs.mp4")
    shown = ffmpeg(pvs, f"-vf weave={order[0]} -r 25 {LOSSLESS}", tmp_path / "shown.mp4")
    result = compare(src, pvs)
    assert (result.scores["psnr"], codes(result), result.pvs.samples.scan) == (right(src, shown), [], order)
    assert_refetched(src, pvs, result, 13)
    coding = measure_coding(Input.at(pvs), result, Limits(), None)
    assert (coding.seconds, result.pvs.bitrate_kbps) == pytest.approx((16 / 25, coding.bytes * 8 / 640))
    whole_frames = ffmpeg(src, x265, tmp_path / "frames.mp4")
    assert compare(src, whole_frames).scores["psnr"] == right(src, whole_frames)

"""An encode that scores well and plays wrongly gets a warning of its own, and no other encode gets it."""

import pytest

import framegauge
from tests.support.clips import BIKES, BUNNY
from tests.support.ffmpeg import ffmpeg

X264 = "-c:v libx264 -preset ultrafast -crf 24"
FIELDS = f"-flags +ilme+ildct {X264}"
STRIPPED = "color_primaries=unknown:color_trc=unknown:colorspace=unknown"


def codes(src, pvs):
    return {warning.code for warning in framegauge.compare(src, pvs, metrics="psnr", align="none").warnings}


@pytest.fixture(scope="module")
def top_first(tmp_path_factory):
    filters = "trim=start_frame=40,scale=320:144,interlace=lowpass=0,setfield=tff,setpts=N/25/TB"
    return ffmpeg(
        BIKES, f"-vf {filters} -r 25 -frames:v 12 {FIELDS} -crf 8", tmp_path_factory.mktemp("tff") / "src.mp4"
    )


@pytest.mark.parametrize(
    ("arguments", "name", "warned"),
    [
        (f"-vf setfield=bff {FIELDS}", "flagged.mp4", True),
        (f"-vf setfield=bff {FIELDS} -crf 42", "coarse.ts", True),
        ("-vf setfield=bff -flags +ilme+ildct -c:v mpeg2video -top 0", "mpeg2.ts", True),
        ("-vf setfield=bff -field_order bb", "raw.y4m", True),
        (f"-vf scale=240:108:interl=1,setfield=bff {FIELDS}", "scaled.mp4", True),
        (FIELDS, "honest.mp4", False),
        (f"-vf fieldorder=bff {FIELDS}", "moved_by_a_line.mp4", False),
        (f"-vf phase=t,setfield=bff {FIELDS}", "delayed_by_a_field.mp4", False),
        (f"-vf bwdif=1,interlace=scan=bff {FIELDS}", "interlaced_again.mp4", False),
    ],
)
def test_field_order(arguments, name, warned, top_first, tmp_path):
    assert codes(top_first, ffmpeg(top_first, arguments, tmp_path / name)) == (
        {"field_order_differs"} if warned else set()
    )


@pytest.mark.parametrize(("step", "warned"), [("setfield=bff", True), ("phase=t,setfield=bff", False)])
def test_field_order_is_judged_where_the_picture_moves(step, warned, top_first, tmp_path):
    still = f"-vf setfield=tff,separatefields,tpad=start=24:start_mode=clone,weave,setfield=tff {FIELDS} -crf 8"
    src = ffmpeg(top_first, still, tmp_path / "src.mp4")
    assert ("field_order_differs" in codes(src, ffmpeg(src, f"-vf {step} {FIELDS}", tmp_path / "pvs.mp4"))) == warned


@pytest.fixture(scope="module", params=["smpte2084", "arib-std-b67"])
def hdr(request, tmp_path_factory):
    convert = f"zscale=320:180:pin=709:tin=709:min=709:p=2020:t={request.param}:m=2020_ncl:npl=200,format=yuv420p10le"
    return ffmpeg(BUNNY, f"-vf {convert} -frames:v 4 {X264} -crf 4", tmp_path_factory.mktemp("hdr") / "src.mp4")


@pytest.mark.parametrize(
    ("arguments", "name", "code"),
    [
        (f"-vf setparams=color_primaries=bt709 {X264}", "bt709.mp4", "hdr_tags_differ"),
        (f"-vf setparams=color_primaries=smpte432 {X264} -crf 38", "p3.mkv", "hdr_tags_differ"),
        (f"-vf setparams=color_primaries=unknown {X264}", "no_primaries.mp4", "hdr_tags_differ"),
        (f"-vf setparams={STRIPPED} {X264}", "stripped.ts", "hdr_tags_differ"),
        (f"-vf setparams=colorspace=bt709 {X264}", "bt709_matrix.mp4", "hdr_tags_differ"),
        (X264, "honest.mp4", None),
        (f"{X264} -pix_fmt yuv420p", "eight_bits.mp4", None),
        ("-strict -1", "decoded.y4m", None),
        ("-f rawvideo", "decoded.yuv", None),
        ("-c:v ffv1", "decoded.nut", None),
        (f"-vf zscale=p=709 {X264}", "converted.mp4", "primaries_converted"),
        (f"-vf zscale=p=709:m=709 {X264}", "with_its_matrix.mp4", "primaries_converted"),
        (f"-vf zscale=p=smpte432 {X264} -crf 32", "converted_to_p3.mp4", "primaries_converted"),
    ],
)
def test_hdr_tags(arguments, name, code, hdr, tmp_path):
    assert codes(hdr, ffmpeg(hdr, arguments, tmp_path / name)) == {"hdr", code} - {None}


def test_an_encode_that_adds_the_tags_its_source_lacks_is_right(hdr, tmp_path):
    assert codes(ffmpeg(hdr, f"-vf setparams={STRIPPED} {X264} -crf 4", tmp_path / "src.mp4"), hdr) == {"hdr"}

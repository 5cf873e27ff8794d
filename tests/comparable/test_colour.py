"""Colour is read as a player reads it. Right values are zimg's, or come from the equations of ITU-T H.273."""

import av
import numpy as np
import pytest
from PIL import Image

import framegauge
from tests.inputs.case import assert_refetched, psnr
from tests.support.clips import BUNNY, frame_of, read_planes, write_video
from tests.support.ffmpeg import ffmpeg

LOSSLESS = "-c:v libx264 -preset ultrafast -qp 0"
X264 = "-c:v libx264 -preset ultrafast -crf 20"
WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    """BT.709 4:4:4."""
    filters = "trim=start_frame=30,zscale=256:144:pin=709:tin=709:min=709:p=709:t=709:m=709,format=yuv444p"
    path = tmp_path_factory.mktemp("colour") / "master.mp4"
    return ffmpeg(BUNNY, f"-vf {filters},setpts=N/25/TB -frames:v 3 {LOSSLESS}", path)


@pytest.fixture(scope="module")
def picture(master):
    with av.open(master) as container:
        return next(container.decode(video=0)).to_ndarray(format="rgb24")


def compare(src, pvs, metrics="psnr"):
    return framegauge.compare(src, pvs, metrics=metrics)


def planes_psnr(result):
    return [result.metrics["psnr"].values[plane] for plane in ("y", "cb", "cr")]


def codes(result):
    return [warning.code for warning in result.warnings]


def ycbcr(rgb, matrix="bt601", depth=8, full=False):
    """Of R′G′B′ from 0 to 1."""
    (red, blue), scale = WEIGHTS[matrix], 2 ** (depth - 8)
    y = rgb @ [red, 1 - red - blue, blue]
    cb, cr = (rgb[..., 2] - y) / (2 - 2 * blue), (rgb[..., 0] - y) / (2 - 2 * red)
    black, span, chroma_span = (0, 2**depth - 1, 2**depth - 1) if full else (16 * scale, 219 * scale, 224 * scale)
    planes = black + span * y, 128 * scale + chroma_span * cb, 128 * scale + chroma_span * cr
    return tuple(
        np.floor(it + 0.500001).clip(0, 2**depth - 1).astype(np.uint8 if depth == 8 else np.uint16) for it in planes
    )


def write_444(path, planes, depth=8, **tags):
    return write_video(path, [planes], pix_fmt="yuv444p" + f"{depth}le" * (depth > 8), tags=tags)


def write_rgb(path, codes, depth):
    name = "gbrp" + f"{depth}le" * (depth > 8)
    planes = [codes[..., n].astype(np.uint8 if depth == 8 else np.uint16) for n in (1, 2, 0)]
    return write_video(path, [frame_of(planes, name)], pix_fmt=name, codec="rawvideo")


@pytest.mark.parametrize("matrix", WEIGHTS)
def test_rgb_takes_the_matrix_that_fits_an_untagged_encode(matrix, picture, tmp_path):
    src = write_rgb(tmp_path / "src.nut", picture, 8)
    exact = write_444(tmp_path / "exact.nut", ycbcr(picture / 255, matrix))
    pvs = ffmpeg(exact, f"-pix_fmt yuv420p {X264} -crf 28", tmp_path / "pvs.mp4")
    result = compare(src, pvs)
    assert result.pvs.samples.matrix == matrix
    assert result.scores["psnr"] == pytest.approx(psnr(read_planes(exact), read_planes(pvs)), abs=0.01)


@pytest.mark.parametrize("depth", [8, 10, 12, 16])
@pytest.mark.parametrize("full", [False, True])
def test_rgb_follows_the_equations(depth, full, picture, tmp_path):
    peak = 2**depth - 1
    rgb = np.rint(picture / 255 * peak)
    coded = write_444(
        tmp_path / "src.mkv", ycbcr(rgb / peak, "bt709", depth, full), depth, colorspace=1, color_range=1 + full
    )
    assert min(planes_psnr(compare(coded, write_rgb(tmp_path / "pvs.nut", rgb, depth)))) > 75 + 2 * (depth - 8)


def test_one_picture_at_two_depths_is_the_same(picture, tmp_path):
    Image.fromarray(picture).save(tmp_path / "pvs.png")
    deep = av.VideoFrame.from_ndarray(picture.astype(np.uint16) * 257, format="rgb48be")
    src = write_video(tmp_path / "src.nut", [deep], pix_fmt="rgb48be", codec="png")
    assert planes_psnr(compare(src, tmp_path / "pvs.png")) == [100] * 3


@pytest.mark.parametrize("siting", ["left", "topleft", "center"])
def test_chroma_is_resampled_at_its_siting(siting, master, tmp_path):
    down = f"-vf zscale=c={siting}:f=bicubic,format=yuv420p -chroma_sample_location {siting} {LOSSLESS}"
    pvs = ffmpeg(master, down, tmp_path / "pvs.mp4")
    up = f"-vf zscale=cin={siting}:f=bicubic:param_a=0:param_b=0.6,format=yuv444p {LOSSLESS}"
    shown = read_planes(ffmpeg(pvs, up, tmp_path / "shown.mp4"))
    expected = [psnr([it[n:] for it in read_planes(master)], [it[n:] for it in shown]) for n in range(3)]
    result = compare(master, pvs)
    assert (result.pvs.samples.chroma_siting, planes_psnr(result)) == (siting, pytest.approx(expected, abs=0.05))


def test_chroma_is_moved_only_where_the_pictures_show_another_siting(master, tmp_path):
    def sited(name, at, tag):
        down = f"-vf zscale=c={at}:f=bicubic,format=yuv420p -chroma_sample_location {tag} {LOSSLESS}"
        return ffmpeg(master, down, tmp_path / name)

    src, moved = sited("src.mp4", "left", "left"), sited("moved.mp4", "topleft", "topleft")
    assert planes_psnr(compare(src, sited("retagged.mp4", "left", "topleft"))) == [100] * 3
    as_stored = psnr([it[1:] for it in read_planes(src)], [it[1:] for it in read_planes(moved)])
    assert planes_psnr(compare(src, moved))[1] > as_stored + 3


@pytest.mark.parametrize("transfer", ["smpte2084", "arib-std-b67"])
@pytest.mark.parametrize("step", ["m=ictcp:r=pc", "p=smpte432"])
def test_an_hdr_master_in_another_colour_space(transfer, step, master, tmp_path):
    to_hdr = f"-vf zscale=p=2020:t={transfer}:m=2020_ncl:npl=200,format=yuv444p10le {LOSSLESS}"
    hdr = ffmpeg(master, to_hdr, tmp_path / "hdr.mp4")
    src, pvs = (
        ffmpeg(hdr, f"-vf zscale={step} {LOSSLESS}", tmp_path / "src.mp4"),
        ffmpeg(hdr, X264, tmp_path / "pvs.mp4"),
    )
    back = ffmpeg(src, f"-vf zscale=m=2020_ncl:p=2020:r=tv {LOSSLESS}", tmp_path / "back.mp4")
    result = compare(src, pvs, "psnr,delta_e_itp")
    assert result.scores == pytest.approx(compare(back, pvs, "psnr,delta_e_itp").scores, abs=0.05)
    assert "hdr_tags_differ" not in codes(result)
    assert_refetched(src, pvs, result, 1)
    retagged = ffmpeg(src, f"-vf setparams=colorspace=bt2020nc:color_primaries=bt2020 {X264}", tmp_path / "tags.mp4")
    assert "hdr_tags_differ" in codes(compare(src, retagged))


def test_sdr_primaries_are_converted_only_where_the_pictures_show_it(master, tmp_path):
    wide = ffmpeg(master, f"-vf zscale=p=smpte432,format=yuv444p10le {LOSSLESS}", tmp_path / "p3.mp4")
    assert codes(result := compare(wide, master)) == ["primaries_converted"]
    assert min(planes_psnr(result)) > 58
    retagged = ffmpeg(master, f"-vf setparams=color_primaries=smpte432 {LOSSLESS}", tmp_path / "tags.mp4")
    result = compare(master, retagged)
    assert (planes_psnr(result), codes(result)) == ([100] * 3, ["primaries_tags_differ"])


def test_dci_p3_whose_white_was_not_adapted(master, tmp_path):
    dimmed = ffmpeg(master, f"-vf lutyuv=y=16+(val-16)*0.7 {LOSSLESS}", tmp_path / "src.mp4")  # so that none is clipped
    pvs = ffmpeg(dimmed, f"-vf zscale=p=smpte431,format=yuv444p10le {LOSSLESS}", tmp_path / "pvs.mp4")
    result = compare(dimmed, pvs)
    assert (codes(result), min(planes_psnr(result)) > 20 * np.log10(255)) == (["primaries_converted"], True)


@pytest.mark.parametrize(
    ("step", "options"),
    [("t=linear", ""), ("tin=iec61966-2-1:t=linear", "-format half"), ("t=709", "")],
    ids=["BT.1886", "sRGB, half", "not linear"],
)
def test_linear_exr(step, options, master, tmp_path):
    ffmpeg(master, f"-vf zscale={step},format=gbrpf32le {options}", tmp_path / "%d.exr")
    pvs = ffmpeg(master, X264, tmp_path / "pvs.mp4")
    expected = psnr(read_planes(master), read_planes(pvs), 65535 / 256)
    assert compare(tmp_path / "%d.exr", pvs).scores["psnr"] == pytest.approx(expected, abs=0.15)  # RGB is clipped


@pytest.mark.parametrize(("profile", "compatibility", "refused"), [(5, 0, True), (8, 1, False)])
def test_dolby_vision_needs_a_compatible_base_layer(profile, compatibility, refused, master, tmp_path):
    x265 = "-pix_fmt yuv420p10le -c:v libx265 -preset ultrafast -x265-params log-level=0:pools=1"
    data = bytearray(ffmpeg(master, x265, tmp_path / "hevc.mp4").read_bytes())
    record = b"\0\0\0\x20dvcC" + bytes([1, 0, profile << 1, 0x0D, compatibility << 4]).ljust(24, b"\0")
    moov = data.rindex(b"moov")
    for box in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"hev1"):
        at = data.index(box, moov) - 4
        data[at : at + 4] = (int.from_bytes(data[at : at + 4]) + len(record)).to_bytes(4)
    at = data.index(b"hvcC", moov) - 4
    (src := tmp_path / "src.mp4").write_bytes(data[:at] + record + data[at:])
    if refused:
        with pytest.raises(framegauge.InputError, match=r"src.mp4: is Dolby Vision"):
            compare(src, master)
    else:
        assert compare(src, tmp_path / "hevc.mp4").identical


@pytest.fixture
def cut_out(picture, tmp_path):
    rows, columns = np.mgrid[:144, :256]
    alpha = (255 * (64 - np.hypot(rows - 72, columns - 128)) / 8).clip(0, 255).astype(np.uint8)
    image = Image.fromarray(np.dstack([picture, alpha]))
    image.save(tmp_path / "src.png")
    return tmp_path / "src.png", image


def shown(path):
    with Image.open(path) as image:
        rgba = np.asarray(image.convert("RGBA")) / 255
    return [ycbcr(rgba[..., :3] * rgba[..., 3:])]


@pytest.mark.parametrize(
    ("name", "mode", "options", "within"),
    [
        ("exact.webp", "RGBA", {"lossless": True}, 0.01),
        ("lossy.webp", "RGBA", {"quality": 60}, 0.2),
        ("lossy.avif", "RGBA", {"quality": 50, "speed": 10}, 0.2),
        ("palette.png", "P", {}, 0.01),
        ("grey.png", "LA", {}, 0.2),
        ("lost.png", "RGB", {}, 0.01),
    ],
)
def test_pictures_with_alpha_are_compared_as_they_show(name, mode, options, within, cut_out, tmp_path):
    src, image = cut_out
    (image.quantize() if mode == "P" else image.convert(mode)).save(pvs := tmp_path / name, **options)
    if mode == "LA":
        image.convert("LA").rotate(0.5).convert("RGBA").save(src)
    assert compare(src, pvs).scores["psnr"] == pytest.approx(psnr(shown(src), shown(pvs)), abs=within)


def test_the_alpha_of_webm_is_decoded(cut_out, tmp_path):
    pvs = ffmpeg(cut_out[0], "-c:v libvpx-vp9 -lossless 1 -pix_fmt yuva420p", tmp_path / "pvs.webm")
    assert compare(cut_out[0], pvs).scores["psnr"] > 20 * np.log10(255)  # within a level of rounding

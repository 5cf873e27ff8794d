"""Other depths, ranges, tags and pixel formats."""

import av
import numpy as np
import pytest
from PIL import Image, ImageOps

from tests.inputs.case import Case, clean, coded, gives, psnr, reformatted, registry, source, src_file
from tests.support.avif import write_tiled_avif
from tests.support.clips import planes_of, read_planes, write_video

CASES, case = registry()

LIMITED, FULL = {"color_range": 1}, {"color_range": 2}
BT709, BT601 = {"colorspace": 1}, {"colorspace": 6}
TRANSFERS = {"PQ": {"color_trc": 16}, "HLG": {"color_trc": 18}, "SDR": {"color_trc": 1}, "untagged": {}}


def deepened(frames, depth):
    return [tuple(plane.astype(np.uint16) << (depth - 8) for plane in planes) for planes in frames]


def in_full_range(frames):
    def expand(plane, zero, new_zero, span):
        return np.clip(np.rint((plane - float(zero)) * 255 / span + new_zero), 0, 255).astype(np.uint8)

    return [(expand(y, 16, 0, 219), expand(cb, 128, 128, 224), expand(cr, 128, 128, 224)) for y, cb, cr in frames]


@case(10, 12)
def a_deeper_pvs(folder, depth):
    # The lowest bits differ from the source's, which narrowing to 8 bits would hide.
    frames = [(y + 1, cb, cr) for y, cb, cr in deepened(source(), depth)]
    pvs = write_video(folder / "pvs.mkv", frames, pix_fmt=f"yuv420p{depth}le")
    check = gives(20 * np.log10(2**depth - 1), conversion=f"SRC promoted from 8 to {depth} bits")
    return Case(src_file(folder), pvs, check)


@case()
def a_deeper_src(folder):
    src = write_video(folder / "src.mkv", deepened(source(), 10), pix_fmt="yuv420p10le")
    check = gives(psnr(deepened(source(), 10), deepened(coded(), 10), 1023), conversion="PVS promoted")
    return Case(src, write_video(folder / "pvs.mkv", coded()), check)


@case("tagged", "untagged")
def a_full_range_pvs(folder, src_range):
    src = write_video(folder / "src.mkv", source(), tags=LIMITED if src_range == "tagged" else {})
    pvs = write_video(folder / "pvs.mkv", in_full_range(coded()), tags=FULL)
    legal = [(np.clip(y, 16, 235),) for y, _, _ in coded()]
    return Case(src, pvs, gives(psnr(source(), legal), within=0.02, conversion="from full to limited range"))


@case()
def a_full_range_src(folder):
    src = write_video(folder / "src.mp4", in_full_range(source()), crf=0, tags=FULL)
    expected = psnr(in_full_range(source()), in_full_range(coded()))
    check = gives(expected, within=0.02, conversion="PVS converted from limited to full range")
    return Case(src, write_video(folder / "pvs.mkv", coded(), tags=LIMITED), check)


@case()
def a_range_tag_that_was_lost(folder):
    src = write_video(folder / "src.mkv", source(), tags=FULL)
    return Case(src, write_video(folder / "pvs.mkv", source()), gives(100, warnings=["range_tags_differ"]))


@case()
def a_wrong_range_tag_on_a_scaled_pvs(folder):
    small = reformatted(coded(), 132, 108)
    pvs = write_video(folder / "pvs.mp4", map(planes_of, small), crf=0, tags=FULL)
    return Case(
        src_file(folder), pvs, gives(psnr(source(), reformatted(small, 176, 144)), warnings=["range_tags_differ"])
    )


@case()
def a_matrix_tag_on_one_side(folder):
    return Case(src_file(folder), write_video(folder / "pvs.mkv", source(), tags=BT709), gives(100))


@case()
def matrix_tags_that_differ(folder):
    src, pvs = write_video(folder / "s.mkv", source(), tags=BT709), write_video(folder / "p.mkv", coded(), tags=BT601)
    return Case(src, pvs, clean(warnings=["matrix_tags_differ"]))


def _converted(frames, before, after):
    """Through RGB by the equations of ITU-T H.273, for 4:4:4 in limited range."""
    converted = []
    for y, cb, cr in frames:
        luma, (red, blue) = (y - 16.0) / 219, before
        r, b = luma + (cr - 128.0) / 112 * (1 - red), luma + (cb - 128.0) / 112 * (1 - blue)
        g = (luma - red * r - blue * b) / (1 - red - blue)
        red, blue = after
        luma = red * r + (1 - red - blue) * g + blue * b
        planes = 16 + 219 * luma, 128 + 112 * (b - luma) / (1 - blue), 128 + 112 * (r - luma) / (1 - red)
        converted.append(tuple(np.rint(plane).clip(0, 255).astype(np.uint8) for plane in planes))
    return converted


@case("at once", "after grey", "to bt2020")
def a_matrix_that_was_converted(folder, how):
    src, pvs = (list(map(planes_of, reformatted(frames, format="yuv444p"))) for frames in (source(), coded()))
    for frames in (src, pvs) if how == "after grey" else ():
        frames[0] = (frames[0][0], *np.full((2, 144, 176), 128, np.uint8))
    bt709 = 0.2126, 0.0722
    weights, tags = ((0.2627, 0.0593), {"colorspace": 9}) if how == "to bt2020" else ((0.299, 0.114), BT601)
    pvs = _converted(pvs, bt709, weights)
    return Case(
        write_video(folder / "src.mkv", src, pix_fmt="yuv444p", tags=BT709),
        write_video(folder / "pvs.mkv", pvs, pix_fmt="yuv444p", tags=tags),
        gives(psnr(src, _converted(pvs, weights, bt709)), within=1e-3, conversion="matrix to bt709"),
    )


@case()
def matrix_tags_that_differ_on_a_converted_pvs(folder):
    src = write_video(folder / "src.mkv", source(), tags=BT709)
    pvs = write_video(folder / "pvs.mkv", deepened(source(), 10), pix_fmt="yuv420p10le", tags=BT601)

    def check(result):
        assert set(result.metrics["psnr"].values.values()) == {100}

    return Case(src, pvs, check)


@case("yuv422p", "yuv444p", "nv12", "uyvy422", "yuva420p", "yuv411p")
def another_sampling(folder, pix_fmt):
    pvs = write_video(folder / "pvs.nut", reformatted(coded(), format=pix_fmt), pix_fmt=pix_fmt, codec="rawvideo")
    return Case(src_file(folder), pvs, clean(conversion="converted from"))


@case()
def grey_on_both_sides(folder):
    src, pvs = (
        write_video(folder / name, [planes[:1] for planes in frames], pix_fmt="gray")
        for name, frames in (("src.mkv", source()), ("pvs.mkv", coded()))
    )
    return Case(src, pvs, clean(conversion="neutral chroma"))


@case()
def grey_against_colour(folder):
    pvs = write_video(folder / "pvs.mkv", [planes[:1] for planes in in_full_range(coded())], pix_fmt="gray", tags=FULL)
    legal = [(np.clip(y, 16, 235),) for y, _, _ in coded()]
    return Case(src_file(folder), pvs, gives(psnr(source(), legal), conversion="from full to limited range"))


def _rgb(frames, pix_fmt="rgb24"):
    return reformatted(frames, format=pix_fmt)


def _luma_of_rgb(frames, red, blue, black=16, span=219):
    weights = np.array([red, 1 - red - blue, blue])
    return [(np.rint(frame.to_ndarray(format="rgb24") @ weights * span / 255 + black),) for frame in frames]


@case("rgb24", "bgra", "gbrp", "pal8")
def rgb_on_both_sides(folder, pix_fmt):
    if pix_fmt == "pal8":
        palette = np.stack([np.full(256, 255), *np.tile(np.arange(256), (3, 1))], axis=1).astype(np.uint8)
        src, pvs = (
            [av.VideoFrame.from_ndarray((planes[0], palette), format="pal8") for planes in frames]
            for frames in (source(), coded())
        )
    else:
        src, pvs = _rgb(source(), pix_fmt), _rgb(coded(), pix_fmt)
    codec = "png" if pix_fmt == "pal8" else "rawvideo"
    files = [
        write_video(folder / name, f, pix_fmt=pix_fmt, codec=codec) for name, f in (("s.nut", src), ("p.nut", pvs))
    ]
    expected = psnr(_luma_of_rgb(src, 0.299, 0.114), _luma_of_rgb(pvs, 0.299, 0.114))
    return Case(*files, gives(expected, within=0.01, conversion="bt601, limited range"))


@case()
def rgb_takes_the_matrix_of_the_other_side_but_not_its_range(folder):
    rgb = _rgb(source())
    src = write_video(folder / "src.nut", rgb, pix_fmt="rgb24", codec="rawvideo")
    lumas = _luma_of_rgb(rgb, 0.2126, 0.0722, black=0, span=255)
    frames = [(y.astype(np.uint8), cb, cr) for (y,), (_, cb, cr) in zip(lumas, source(), strict=True)]

    def check(result):
        # At most one level of rounding apart, which is 48.1 dB. BT.601 would be far off.
        assert result.metrics["psnr"].score > 20 * np.log10(255) + 6
        assert any("bt709, limited range" in line for line in result.conversions)

    return Case(src, write_video(folder / "pvs.mkv", frames, tags=BT709 | FULL), check)


@case((30, "4:2:0"), (90, "4:4:4"))
def a_jpeg_scores_as_its_decoded_picture(folder, quality, sampling):
    picture = _rgb(source()[:1])[0].to_image()
    picture.save(folder / "src.png")
    picture.save(folder / "pvs.jpg", quality=quality, subsampling=sampling)
    with Image.open(folder / "pvs.jpg") as jpeg:
        lumas = (_luma_of_rgb([av.VideoFrame.from_image(image)], 0.299, 0.114) for image in (picture, jpeg))
        return Case(folder / "src.png", folder / "pvs.jpg", gives(psnr(*lumas), within=0.1))


@case("on", "off", "default")
def av1_with_film_grain(folder, setting):
    generator = np.random.default_rng(1)
    grainy = [((y + generator.normal(0, 5, y.shape)).clip(0, 255).astype(np.uint8), cb, cr) for y, cb, cr in source()]
    options = {"preset": "10", "svtav1-params": "film-grain=30:lp=1"}
    pvs = write_video(folder / "pvs.mp4", grainy, codec="libsvtav1", crf=30, options=options)
    scores = []
    for applied in "01":  # by dav1d's own switch
        with av.open(pvs) as container:
            container.streams.video[0].codec_context.options = {"filmgrain": applied}
            scores.append(psnr(source(), container.decode(video=0)))
    assert scores[0] > scores[1] + 0.5
    off = setting == "off"
    check = gives(scores[0], conversion="without its film grain") if off else gives(scores[1], warnings=["film_grain"])
    return Case(src_file(folder), pvs, check, options={} if setting == "default" else {"film_grain": setting})


@case("mp4", "ivf")
def av1_without_film_grain(folder, ending):
    options = {"preset": "10", "svtav1-params": "lp=1"}
    pvs = write_video(folder / f"pvs.{ending}", source(), codec="libsvtav1", crf=30, options=options)
    return Case(src_file(folder), pvs, gives(psnr(source(), read_planes(pvs))))


def _tiled(folder, **how):
    """A tiled AVIF, and the PNG that libavif decodes it to."""
    path = write_tiled_avif(folder / "pvs.avif", _rgb(source()[:1])[0].to_image(), **how)
    with Image.open(path) as image:
        ImageOps.exif_transpose(image).save(folder / "src.png")
    return folder / "src.png", path


@case((0, None), (1, None), (3, 0), (0, 1))
def a_tiled_avif(folder, quarter_turns, mirror):
    def check(result):
        assert result.metrics["psnr"].score > 20 * np.log10(255)  # within a level of rounding
        assert (result.pvs.width, result.pvs.height, result.warnings) == (176, 144, [])
        assert "PVS joined from 9 tiles" in result.conversions

    return Case(*_tiled(folder, quarter_turns=quarter_turns, mirror=mirror), check)


@case()
def tiled_stills_that_differ_after_the_first_tile(folder):
    picture = _rgb(source()[:1])[0].to_image()
    src = write_tiled_avif(folder / "src.avif", picture)
    picture.paste(0, (88, 0, 176, 144))
    pvs = write_tiled_avif(folder / "pvs.avif", picture)
    with Image.open(src) as whole, Image.open(pvs) as half_black:
        lumas = [_luma_of_rgb([av.VideoFrame.from_image(image)], 0.299, 0.114) for image in (whole, half_black)]

    def check(result):
        assert result.metrics["psnr"].score == pytest.approx(psnr(*lumas), abs=0.05)

    return Case(src, pvs, check)


@case()
def a_tiled_avif_that_is_cut_short(folder):
    src, pvs = _tiled(folder)
    pvs.write_bytes(pvs.read_bytes()[:-1500])
    return Case(src, pvs, error=r"pvs.avif: has \d of 9 tiles that cannot be decoded")


def _ten_bit(path, frames, transfer):
    return write_video(path, deepened(frames, 10), pix_fmt="yuv420p10le", tags=TRANSFERS[transfer])


@case(("PQ", "PQ"), ("HLG", "HLG"), ("HLG", "untagged"))
def hdr(folder, src_transfer, pvs_transfer):
    expected = psnr(deepened(source(), 10), deepened(coded(), 10), 1023)
    src, pvs = _ten_bit(folder / "s.mkv", source(), src_transfer), _ten_bit(folder / "p.mkv", coded(), pvs_transfer)
    return Case(src, pvs, gives(expected, warnings=["hdr", *["hdr_tags_differ"] * (pvs_transfer == "untagged")]))


@case(("PQ", "SDR"), ("PQ", "HLG"))
def hdr_against_another_transfer(folder, src_transfer, pvs_transfer):
    src, pvs = _ten_bit(folder / "s.mkv", source(), src_transfer), _ten_bit(folder / "p.mkv", coded(), pvs_transfer)
    return Case(src, pvs, error=f"SRC is {src_transfer} and the PVS is {pvs_transfer}")


@case()
def hdr_against_untagged_8_bit(folder):
    return Case(src_file(folder), _ten_bit(folder / "pvs.mkv", coded(), "HLG"), error="SRC is SDR and the PVS is HLG")


@case()
def hdr_at_8_bits_that_lost_its_tag(folder):
    pvs = write_video(folder / "pvs.mkv", coded(), tags=TRANSFERS["HLG"])
    return Case(src_file(folder), pvs, clean(warnings=["hdr"]))

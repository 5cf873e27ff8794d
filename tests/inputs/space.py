"""Pictures of another size, shape, orientation or scan."""

import functools
from fractions import Fraction

import av
import numpy as np
import pytest

from tests.inputs.case import Case, clean, coded, cropped, gives, padded, psnr, reformatted, registry, source, src_file
from tests.inputs.samples import in_full_range
from tests.support.clips import BIKES, NTSC, frame_of, planes_of, read_planes, write_video

CASES, case = registry()


@case((88, 72), (352, 288), (160, 130))
def another_resolution(folder, width, height):
    frames = reformatted(coded(), width, height)
    expected = psnr(source(), reformatted(frames, 176, 144))
    check = gives(expected, conversion=f"PVS scaled from {width}x{height} to 176x144, bicubic")
    return Case(src_file(folder), write_video(folder / "pvs.mkv", frames), check)


@case((0, 24, 0, 24), (40, 0, 40, 0), (0, 0, 0, 48), (20, 16, 20, 16))
def bars_added_to_the_pvs(folder, *bars):
    pvs = write_video(folder / "pvs.mkv", padded(coded(), *bars))
    return Case(src_file(folder), pvs, clean(conversion="PVS cropped", area=(0, 0, 176, 144)))


@case()
def bars_cut_from_the_src(folder):
    src = write_video(folder / "src.mkv", padded(source(), 0, 24, 0, 24))
    check = clean(conversion="SRC cropped", area=(0, 24, 176, 144))
    return Case(src, write_video(folder / "pvs.mkv", coded()), check)


@case()
def bars_painted_over_the_picture(folder):
    common = (0, 20, 176, 104)
    masked = padded(cropped(coded(), *common), 0, 20, 0, 20)
    check = gives(psnr(source(), masked), warnings=["masked"], area=(0, 0, 176, 144))
    return Case(src_file(folder), write_video(folder / "pvs.mkv", masked), check)


@case()
def bars_on_both_sides(folder):
    src, pvs = padded(source(), 0, 24, 0, 24), padded(coded(), 0, 24, 0, 24)
    check = gives(psnr(src, pvs), area=(0, 0, 176, 192))
    return Case(write_video(folder / "src.mkv", src), write_video(folder / "pvs.mkv", pvs), check)


@case()
def bars_around_a_scaled_and_coarsely_coded_picture(folder):
    small = [planes_of(frame) for frame in reformatted(source(), 132, 108)]
    pvs = write_video(folder / "pvs.mp4", padded(small, 30, 0, 30, 0), crf=38)
    with av.open(pvs) as container:
        picture = cropped([planes_of(frame) for frame in container.decode(video=0)], 30, 0, 132, 108)
    check = gives(psnr(source(), reformatted(picture, 176, 144)), conversion="132x108 at 30,0")
    return Case(src_file(folder), pvs, check)


@case((0, 8, "edge"), (0, 8, "constant"), (4, 4, "constant"))
def padded_lines(folder, top, bottom, mode):
    pvs = write_video(folder / "pvs.mkv", padded(coded(), 0, top, 0, bottom, mode))
    return Case(src_file(folder), pvs, clean(conversion="PVS cropped from 176x152"))


@case()
def scaled_by_a_few_lines(folder):
    src, tall = reformatted(source(), 528, 432), reformatted(coded(), 528, 440)
    check = gives(psnr(src, reformatted(tall, 528, 432)), conversion="PVS scaled from 528x440")
    return Case(write_video(folder / "src.mkv", src), write_video(folder / "pvs.mkv", tall), check)


@functools.cache
def _fast_motion():
    return read_planes(BIKES, 56, (320, 136))[32:]


@case("scaled", "cut")
def another_shape_and_a_late_start(folder, how):
    frames, middle = _fast_motion(), (40, 0, 240, 136)
    pvs = reformatted(frames[3:], 304, 136) if how == "scaled" else cropped(frames[3:], *middle)

    def check(result):
        assert result.alignment.src_frame == list(range(3, len(frames)))
        expected = psnr(frames[3:], reformatted(pvs, 320, 136)) if how == "scaled" else 100
        assert result.metrics["psnr"].score == pytest.approx(expected)

    return Case(write_video(folder / "src.mkv", frames), write_video(folder / "pvs.mkv", pvs), check)


@case()
def bars_of_the_src_alone_and_a_fade_in(folder):
    common = (0, 20, 176, 104)
    frames = [((16 + (y - 16.0) * (n + 1) / 13).astype(np.uint8), cb, cr) for n, (y, cb, cr) in enumerate(source())]
    src = write_video(folder / "src.mkv", padded(cropped(frames, *common), 0, 20, 0, 20))
    return Case(src, write_video(folder / "pvs.mkv", frames), gives(100, area=common))


@case()
def bars_around_a_picture_that_does_not_bear_them_out(folder):
    mirrored = [tuple(plane[:, ::-1] for plane in planes) for planes in source()]
    pvs = write_video(folder / "pvs.mkv", padded(mirrored, 0, 24, 0, 24))
    check = gives(psnr(source(), mirrored), warnings=["framing_unsure"])
    return Case(src_file(folder), pvs, check, options={"align": "none"})


@case()
def middle_cut_out(folder):
    middle = (32, 0, 112, 144)
    pvs = write_video(folder / "pvs.mkv", cropped(coded(), *middle))
    return Case(
        src_file(folder),
        pvs,
        gives(
            psnr(cropped(source(), *middle), cropped(coded(), *middle)), warnings=["low_picture_coverage"], area=middle
        ),
    )


@case((90, False), (180, False), (270, False), (0, True), (90, True))
def rotation_in_the_display_matrix(folder, anticlockwise, mirrored):
    def stored(plane):
        return np.rot90(plane[:, ::-1] if mirrored else plane, -anticlockwise // 90)

    frames = [frame_of(tuple(map(stored, planes))) for planes in source()]
    with av.open(folder / "src.mp4", "w") as container:
        stream = container.add_stream("libx264", NTSC, {"qp": "0"}, width=frames[0].width, height=frames[0].height)
        stream.set_display_rotation(anticlockwise, hflip=mirrored)
        for frame in [*frames, None]:
            container.mux(stream.encode(frame))
    return Case(folder / "src.mp4", write_video(folder / "pvs.mkv", coded()), clean(conversion="display matrix"))


def _phone_video(path, frames, color_range=0):
    """Stored on its side."""
    turned = [frame_of(tuple(np.rot90(plane, -1) for plane in planes)) for planes in frames]
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", NTSC, {"qp": "0"}, width=144, height=176)
        stream.set_display_rotation(90)
        stream.codec_context.color_range = color_range
        for frame in [*turned, None]:
            container.mux(stream.encode(frame))
    return path


@case()
def a_rotated_full_range_src(folder):
    src = _phone_video(folder / "src.mp4", in_full_range(source()), color_range=2)
    expected = psnr(in_full_range(source()), in_full_range(coded()))
    check = gives(expected, within=0.02, conversion="from limited to full range")
    return Case(src, write_video(folder / "pvs.mkv", coded()), check)


@case()
def raw_against_a_rotated_src(folder):
    (folder / "pvs.yuv").write_bytes(b"".join(plane.tobytes() for planes in coded() for plane in planes))
    return Case(_phone_video(folder / "src.mp4", source()), folder / "pvs.yuv", clean(conversion="raw 176x144"))


@case()
def non_square_pixels(folder):
    narrow = reformatted(coded(), 88, 144)
    pvs = write_video(folder / "pvs.mp4", narrow, crf=0, tags={"sample_aspect_ratio": Fraction(2)})
    return Case(src_file(folder), pvs, gives(psnr(source(), reformatted(narrow, 176, 144)), conversion="PVS scaled"))


@case()
def non_square_pixels_that_lost_their_tag(folder):
    narrow = reformatted(coded(), 132, 144)
    check = gives(psnr(source(), reformatted(narrow, 176, 144)), warnings=["stretched"])
    return Case(src_file(folder), write_video(folder / "pvs.mkv", narrow), check)


@case()
def odd_size_with_padded_strides(folder):
    src, pvs = cropped(source(), 0, 0, 173, 141), cropped(coded(), 0, 0, 173, 141)
    return Case(write_video(folder / "src.mkv", src), write_video(folder / "pvs.mkv", pvs), gives(psnr(src, pvs)))


@case()
def resolution_changes_mid_stream(folder):
    small = reformatted(coded()[4:8], 88, 72)
    parts = [write_video(folder / f"{n}.h264", part, crf=0) for n, part in enumerate((coded()[:4], small, coded()[8:]))]
    (folder / "pvs.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    shown = [*coded()[:4], *reformatted(small, 176, 144), *coded()[8:]]
    return Case(src_file(folder), folder / "pvs.h264", gives(psnr(source(), shown), warnings=["resolution_changes"]))


def _interlaced(path, frames):
    """Each picture gives one field, top first. Lossless, and flagged as interlaced."""
    woven = []
    for top, bottom in zip(frames[::2], frames[1::2], strict=True):
        woven.append(tuple(np.where(np.arange(len(a))[:, None] % 2, b, a) for a, b in zip(top, bottom, strict=True)))
    return write_video(path, woven, fps=NTSC / 2, tags={"field_order": 2}), woven


def through_bwdif(path, mode):
    with av.open(path) as container:
        graph = av.filter.Graph()
        chain = graph.add_buffer(container.streams.video[0]), graph.add("bwdif", mode), graph.add("buffersink")
        graph.link_nodes(*chain).configure()
        for frame in [*container.decode(video=0), None]:
            graph.vpush(frame)
    frames = []
    while True:
        try:
            frames.append(planes_of(graph.vpull()))
        except EOFError:
            return frames


@case("send_frame", "send_field")
def interlaced_against_deinterlaced(folder, mode):
    src, _ = _interlaced(folder / "src.y4m", source())
    pvs = write_video(folder / "pvs.mkv", through_bwdif(src, mode), fps=NTSC if mode == "send_field" else NTSC / 2)
    return Case(src, pvs, gives(100, conversion="SRC deinterlaced", warnings=["deinterlaced"]))


@case()
def fields_coded_as_progressive(folder):
    src, woven = _interlaced(folder / "src.y4m", _fast_motion())
    pvs = write_video(folder / "pvs.mp4", woven, fps=NTSC / 2, crf=23)
    return Case(src, pvs, gives(psnr(woven, read_planes(pvs)), warnings=["interlace_tags_differ"]))


@case()
def both_interlaced(folder):
    (src, src_frames), (pvs, pvs_frames) = (
        _interlaced(folder / "s.y4m", source()),
        _interlaced(folder / "p.y4m", coded()),
    )
    return Case(src, pvs, gives(psnr(src_frames, pvs_frames)))


@case((60, 144), (300, 64))
def a_shape_that_nothing_explains(folder, width, height):
    pvs = write_video(folder / "pvs.mkv", reformatted(coded(), width, height))
    return Case(src_file(folder), pvs, error=f"176x144 .* {width}x{height}")

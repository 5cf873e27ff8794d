"""Containers, names, damage, and files that are no video."""

import io
import struct
import zlib

import av
import numpy as np
import pytest
from PIL import Image

from tests.inputs.case import FRAMES, Case, clean, coded, gives, psnr, reformatted, registry, source, src_file
from tests.support.clips import NTSC, carphone, frame_of, read_planes, write_video

CASES, case = registry()


@case(
    ("y4m", "rawvideo"),
    ("avi", "rawvideo"),
    ("mov", "libx264"),
    ("webm", "libvpx-vp9"),
    ("mxf", "mpeg2video"),
    ("ivf", "libvpx"),
    ("ts", "libx264"),
    ("flv", "libx264"),
)
def container(folder, extension, codec):
    pvs = write_video(folder / f"pvs.{extension}", source(), codec=codec, tags={"bit_rate": 400_000})
    return Case(src_file(folder), pvs, gives(psnr(source(), read_planes(pvs))))


def _grey_image(path, luma, **options):
    Image.fromarray(luma).save(path, **options)
    return path


@case("png", "jpg", "bmp", "tiff", "pgm", "jp2")
def still_images(folder, extension):
    luma = source()[0][0]
    pvs = _grey_image(folder / f"pvs.{extension}", coded()[0][0])
    if extension == "bmp":  # FFmpeg reads a grey BMP as a palette, and so as RGB
        check = gives(psnr(source()[:1], coded()[:1]), conversion="full range")
    else:
        check = gives(psnr([(luma,)], [(np.asarray(Image.open(pvs)),)]), within=0.02)
    return Case(_grey_image(folder / "src.png", luma), pvs, check)


def _sequence(folder, numbers):
    (folder / "100% frames").mkdir()
    for number, planes in zip(numbers, coded(), strict=False):
        _grey_image(folder / "100% frames" / f"f{number:04d}.png", planes[0])
    src = write_video(folder / "src.mkv", [planes[:1] for planes in source()], pix_fmt="gray")
    return src, folder / "100% frames" / "f%04d.png"


@case()
def numbered_images(folder):
    return Case(*_sequence(folder, range(100, 100 + FRAMES)), clean(conversion="taken at 29.97"))


@case()
def numbered_images_with_a_gap(folder):
    return Case(*_sequence(folder, [1, 2, 4]), error="image 3 is missing")


def _raw(path, frames, extra=b""):
    path.write_bytes(b"".join(plane.tobytes() for planes in frames for plane in planes) + extra)
    return path


@case()
def raw_on_both_sides(folder):
    options = {"size": "176x144", "pix_fmt": "yuv420p", "fps": "30000/1001"}
    src, pvs = _raw(folder / "src.yuv", source()), _raw(folder / "pvs.YUV", coded())
    return Case(src, pvs, clean(conversion="read as raw 176x144 yuv420p"), options=options)


@case()
def big_yuv(folder):
    packed = [
        (np.frombuffer(f.planes[0], np.uint8).reshape(144, -1)[:, :352],)
        for f in reformatted(coded(), format="uyvy422")
    ]
    return Case(src_file(folder), _raw(folder / "pvs.yuv", packed), clean(), options={"pix_fmt": "uyvy422"})


@case()
def a_raw_src_takes_the_format_of_the_pvs(folder):
    return Case(
        _raw(folder / "src.yuv", source()), write_video(folder / "pvs.mkv", coded()), clean(conversion="as raw")
    )


@case()
def raw_with_nothing_to_go_by(folder):
    return Case(
        _raw(folder / "src.yuv", source()), _raw(folder / "pvs.yuv", coded()), error="needs --size and --pix-fmt"
    )


@case()
def raw_of_a_length_that_does_not_divide(folder):
    pvs = _raw(folder / "pvs.yuv", coded(), b"12345")
    return Case(src_file(folder), pvs, error="pvs.yuv: its 456197 bytes are 12 frames .* 38016 bytes each, with 5 left")


def _raw_as(path, frames, pix_fmt):
    return write_video(path, reformatted(frames, format=pix_fmt), pix_fmt=pix_fmt, codec="rawvideo", format="rawvideo")


def _chroma_too(check):
    def checked(result):
        check(result)
        expected = psnr([planes[1:] for planes in source()], [planes[1:] for planes in coded()])
        assert result.metrics["psnr"].values["cb"] == pytest.approx(expected, abs=0.5)  # 4:2:2 is resampled

    return checked


@case(("nv12", "nv12"), ("NV21", "nv21"), ("uyvy", "uyvy422"), ("yuy2", "yuyv422"), ("p010", "p010le"))
def a_raw_extension(folder, extension, pix_fmt):
    decibels = psnr(source(), coded()) + 20 * np.log10(1023 / 1020) * (extension == "p010")
    check = _chroma_too(gives(decibels, conversion=f"raw 176x144 {pix_fmt}"))
    return Case(src_file(folder), _raw_as(folder / f"pvs.{extension}", coded(), pix_fmt), check)


@case()
def yv12_has_cr_before_cb(folder):
    pvs = _raw(folder / "pvs.yv12", [(y, cr, cb) for y, cb, cr in coded()])
    return Case(src_file(folder), pvs, _chroma_too(clean()))


@case()
def yv12_with_a_pix_fmt_of_two_planes(folder):
    pvs = _raw(folder / "pvs.yv12", coded())
    return Case(src_file(folder), pvs, error="three planes, so it cannot be nv12", options={"pix_fmt": "nv12"})


@case()
def pix_fmt_is_for_the_raw_file_that_names_none(folder):
    src, pvs = _raw(folder / "src.yuv", source()), _raw_as(folder / "pvs.nv12", coded(), "nv12")
    return Case(src, pvs, _chroma_too(clean()), options={"size": "176x144", "pix_fmt": "yuv420p"})


@case()
def raw_in_another_format_than_it_is_taken_for(folder):
    pvs = _raw_as(folder / "pvs.yuv", coded(), "uyvy422")
    return Case(src_file(folder), pvs, error="read as 176x144 yuv420p, so check --size and --pix-fmt")


@case("default", "chosen", "missing")
def two_video_streams(folder, how):
    pictures = [reformatted(source(), 88, 72), reformatted(coded())]
    with av.open(folder / "pvs.mkv", "w") as container:
        streams = [container.add_stream("ffv1", NTSC, width=it[0].width, height=it[0].height) for it in pictures]
        streams[how == "default"].disposition = av.stream.Disposition.default.value
        for stream, frames in zip(streams, pictures, strict=True):
            container.mux([packet for frame in [*frames, None] for packet in stream.encode(frame)])

    def check(result):
        clean(conversion="PVS is video stream 1", warnings=["other_streams"] * (how == "default"))(result)
        assert (result.pvs.stream, result.pvs.codec) == (1, "ffv1")

    options = {"default": {}, "chosen": {"src_stream": 0, "pvs_stream": 1}, "missing": {"pvs_stream": 2}}[how]
    error = "pvs.mkv: has no video stream 2; it has 2" if how == "missing" else None
    return Case(src_file(folder), folder / "pvs.mkv", check, error, options)


@case("gain map", "long metadata")
def a_jpeg_with_a_second_image(folder, kind):
    src, photo = _grey_image(folder / "src.png", source()[0][0]), _grey_image(folder / "photo.jpg", coded()[0][0])
    gain_map = _grey_image(folder / "map.jpg", source()[0][1]).read_bytes()
    metadata = (b"\xff\xed\x90\x02\xff\x10\xff\x10" + b" " * 36860) * 2 * (kind == "long metadata")
    (folder / "pvs.jpg").write_bytes(b"\xff\xd8" + metadata + photo.read_bytes()[2:] + gain_map)
    return Case(src, folder / "pvs.jpg", gives(psnr(source()[:1], read_planes(photo))))


@case()
def animated_webp(folder):
    first, *rest = (Image.fromarray(planes[0]) for planes in source())
    first.save(folder / "pvs.webp", save_all=True, append_images=rest, lossless=True, duration=40)
    src = write_video(folder / "src.mkv", [planes[:1] for planes in source()], pix_fmt="gray", fps=25)
    if "webp_anim" in av.formats_available:
        return Case(src, folder / "pvs.webp", gives(100))
    return Case(src, folder / "pvs.webp", error="is animated WebP.* ffmpeg -i pvs.webp .* | framegauge compare")


def _add_silence(container):
    stream = container.add_stream("aac", 8000, layout="mono")
    frame = av.AudioFrame.from_ndarray(np.zeros((1, 16000), np.float32), format="fltp", layout="mono")
    frame.sample_rate, frame.pts = 8000, 0
    return lambda: container.mux([*stream.encode(frame), *stream.encode()])


@case("mkv", "mp4")
def audio_and_cover_art_come_first(folder, extension):
    with av.open(folder / f"pvs.{extension}", "w") as container:
        write_audio = _add_silence(container)
        cover = container.add_stream("mjpeg", 1, width=320, height=320, pix_fmt="yuvj420p")
        if extension == "mp4":
            cover.disposition = av.stream.Disposition.attached_pic.value
        video = container.add_stream("libx264", NTSC, {"qp": "0"}, width=176, height=144)
        container.mux([*cover.encode(reformatted(source()[:1], 320, 320, "yuvj420p")[0]), *cover.encode()])
        write_audio()
        for frame in [*map(frame_of, coded()), None]:
            container.mux(video.encode(frame))
    return Case(src_file(folder), folder / f"pvs.{extension}", clean())


@case("mkv", "mp4", "avi")
def tags_are_not_utf_8(folder, extension):
    pvs = folder / f"pvs.{extension}"
    with av.open(pvs, "w") as container:
        video = container.add_stream("libx264", NTSC, {"qp": "0"}, width=176, height=144)
        container.metadata["title"] = video.metadata["title"] = video.metadata["handler_name"] = "Caf? cr?me"
        for frame in [*map(frame_of, coded()), None]:
            container.mux(video.encode(frame))
    assert b"Caf? cr?me" in pvs.read_bytes()
    pvs.write_bytes(pvs.read_bytes().replace(b"Caf? cr?me", "Café crème".encode("latin-1")))
    return Case(src_file(folder), pvs, clean())


@case(
    "a b.mkv",
    "http:x.mkv",
    "concat:a|b.mkv",
    "50%d.png",
    'it\'s "so".mkv',
    "видео 影片.MKV",
    "wrong.yuv",
    "-x",
    "x.txt",
)
def an_awkward_name(folder, name):
    pvs = write_video(folder / "pvs.mkv", coded()).rename(folder / name)
    return Case(src_file(folder), pvs, clean())


@case()
def damaged_packets(folder):
    src = write_video(folder / "src.mkv", carphone(40))
    intact = write_video(folder / "intact.ts", carphone(40), crf=18, options={"bf": "0", "g": "10"})
    data = bytearray(intact.read_bytes())
    with av.open(intact) as container:  # early in a group of pictures, so that the damage spreads
        start = [packet.pos for packet in container.demux(video=0)][22] + 188
    del data[start : start + 2 * 188]
    (folder / "pvs.ts").write_bytes(data)

    def check(result):
        assert "damaged" in [warning.code for warning in result.warnings]
        assert result.pvs.frames >= 38
        assert result.metrics["psnr"].score < psnr(carphone(40), read_planes(intact))

    return Case(src, folder / "pvs.ts", check)


@case("y4m", "mkv", "mp4", "avi")
def cut_short(folder, extension):
    whole = folder / f"whole.{extension}"
    with av.open(whole, "w", options={"movflags": "faststart"} if extension == "mp4" else {}) as container:
        codec, options = ("rawvideo", {}) if extension in ("y4m", "avi") else ("libx264", {"qp": "0"})
        stream = container.add_stream(codec, NTSC, options, width=176, height=144)
        for frame in [*map(frame_of, coded()), None]:
            container.mux(stream.encode(frame))
    pvs = folder / f"pvs.{extension}"
    pvs.write_bytes(whole.read_bytes()[: whole.stat().st_size * 11 // 20])

    def check(result):
        assert {"cut_short", "low_coverage"} <= {warning.code for warning in result.warnings}
        assert 4 <= result.pvs.frames < FRAMES
        assert result.alignment.coverage < 0.7
        expected = [psnr([src], [frame]) for src, frame in zip(source()[:4], coded(), strict=False)]
        assert np.allclose(result.metrics["psnr"].traces["y"][:4], expected)

    return Case(src_file(folder), pvs, check)


@case()
def an_edit_list_that_ends_early_is_not_cut_short(folder):
    pvs = write_video(folder / "pvs.mp4", source(), fps=25, crf=0, options={"g": "2"})
    data = bytearray(pvs.read_bytes())
    struct.pack_into(">I", data, data.rindex(b"elst") + 12, 240)  # milliseconds, and so 6 frames
    pvs.write_bytes(data)
    return Case(write_video(folder / "src.mkv", source()[:6], fps=25), pvs, gives(100))


def _png_header(width, height):
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = chunk(b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT" + zlib.compress(bytes(99))) + chunk(b"IEND")


def _audio_only():
    buffer = io.BytesIO()
    with av.open(buffer, "w", "mp4") as container:
        _add_silence(container)()
    return buffer.getvalue()


REFUSED = {
    "empty.mp4": (lambda: b"", "is empty"),
    "audio.mp4": (_audio_only, "holds audio but no video"),
    "notes.txt": (lambda: b"This is not a video.\n" * 99, "is not a video"),
    "noise.mp4": (lambda: np.random.default_rng(1).bytes(9999), "is not a video"),
    "list.m3u": (lambda: b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nsrc.mkv\n#EXT-X-ENDLIST\n", "is a playlist"),
    "script.mp4": (lambda: b"ffconcat version 1.0\nfile src.mkv\n", "is a playlist or a concat script"),
    "photo.jxl": (lambda: b"\xff\x0a" + bytes(999), "is JPEG XL.* ffmpeg -i photo.jxl"),
    "wide.y4m": (lambda: b"YUV4MPEG2 W16400 H16 F25:1 C420\nFRAME\n" + bytes(393600), "16400x16 is past the limit"),
    "huge.y4m": (lambda: b"YUV4MPEG2 W60000 H60000 F25:1 C420\nFRAME\n", "60000x60000 is past the limit of 16384"),
    "huge.png": (lambda: _png_header(50000, 50000), "50000x50000 is past the limit of 16384"),
}


@case(*REFUSED)
def refused(folder, name):
    content, cause = REFUSED[name]
    (folder / name).write_bytes(content())
    return Case(src_file(folder), folder / name, error=f"{name}:? .*{cause}")


@case()
def missing(folder):
    return Case(folder / "nowhere.mp4", src_file(folder), error="nowhere.mp4: no such file")


@case()
def a_folder(folder):
    return Case(src_file(folder), folder, error=f"{folder.name}: is a folder")

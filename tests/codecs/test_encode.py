import contextlib
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import framegauge
from framegauge.batch.rows import measurement_of
from framegauge.codecs import libav
from framegauge.codecs.bitrate import measure_coding
from framegauge.codecs.encode import encode
from framegauge.codecs.points import sweep_points
from framegauge.engine.request import Request
from framegauge.errors import InputError
from framegauge.video.inputs import Input, Limits
from tests.support.clips import BUNNY, CARPHONE, NTSC, carphone, frame_of, read_planes, write_video

FRAMES = 6
VIDEO_ENCODERS = {
    "libx264:crf=20,36:preset=veryfast": "h264",
    "libx265:crf=20,36:preset=ultrafast": "hevc",
    "libsvtav1:crf=25,55:preset=11": "av1",
    "libvpx-vp9:crf=25,55:cpu-used=5": "vp9",
    "mpeg1:q=3,20": "mpeg1video",
    "mpeg2:q=3,20": "mpeg2video",
    "mpeg4:q=3,20": "mpeg4",
}
STILL_ENCODERS = {"jpeg:q=2,20": "JPEG", "jpeg2000:layer_rates=10,80": "JPEG2000", "webp:quality=90,10": "WEBP"}


def encodes(src, folder, spec, sizes=(), **options):
    request = Request.parse(metrics="psnr", max_frames=FRAMES, **options)
    points = sweep_points([spec], sizes, listed_only=True)
    return [encode(Input.at(src), p.point, folder / f"out{n}", request, lambda _: None) for n, p in enumerate(points)]


def scored(src, encoded):
    return framegauge.compare(src, encoded.path, metrics="psnr", align="none", backend="numpy", max_frames=FRAMES)


def decoded(path):
    with av.open(str(path)) as container:
        return list(container.decode(video=0))


def measured(src, pvs, max_frames=None):
    result = framegauge.compare(src, pvs, metrics="psnr", align="none", backend="numpy", max_frames=max_frames)
    return measurement_of(result, measure_coding(Input.at(pvs), result, Limits(), max_frames))


@pytest.fixture
def still(tmp_path):
    frame_of(carphone()[0]).to_image().save(tmp_path / "still.png")
    return tmp_path / "still.png"


@pytest.mark.parametrize("spec", VIDEO_ENCODERS)
def test_each_video_encoder_heeds_its_setting_and_is_quiet(spec, tmp_path, capfd):
    fine, coarse = encodes(CARPHONE, tmp_path, spec)
    results = scored(CARPHONE, fine), scored(CARPHONE, coarse)
    with av.open(str(fine.path)) as container:
        assert container.streams.video[0].codec.canonical_name == VIDEO_ENCODERS[spec]
    assert fine.path.stat().st_size > coarse.path.stat().st_size
    assert results[0].scores["psnr"] > max(results[1].scores["psnr"] + 3, 35)
    assert (results[0].pvs.frames, results[0].pvs.fps, results[0].conversions) == (FRAMES, float(NTSC), [])
    assert fine.cpu_seconds > 0
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("spec", STILL_ENCODERS)
def test_a_still_becomes_an_ordinary_image_file(spec, still, tmp_path):
    fine, coarse = encodes(still, tmp_path, spec)
    assert Image.open(fine.path).format == STILL_ENCODERS[spec]
    assert scored(still, fine).scores["psnr"] > max(scored(still, coarse).scores["psnr"] + 3, 38)
    row = measured(still, coarse.path)
    assert (row.bitrate_kbps, row.compression_ratio) == (
        None,
        pytest.approx(176 * 144 * 3 / coarse.path.stat().st_size),
    )


def test_jpegs_q_scales_the_quantiser_table_as_in_ffmpeg(still, tmp_path):
    tables = [Image.open(encoded.path).quantization[0] for encoded in encodes(still, tmp_path, "jpeg:q=8,16")]
    assert [table[1] for table in tables] == [16, 32]  # MPEG-1's intra matrix has 16 there, times q / 8


def test_jpeg_2000_keeps_every_level_of_a_grey_still(tmp_path):
    Image.fromarray(np.tile(np.arange(256, dtype=np.uint8), (64, 1))).save(tmp_path / "ramp.png")
    [encoded] = encodes(tmp_path / "ramp.png", tmp_path, "jpeg2000:layer_rates=2:pred=dwt53")
    assert scored(tmp_path / "ramp.png", encoded).identical


@pytest.mark.parametrize("spec", ["libx264:crf=20", "libx265:crf=20:preset=ultrafast", "libsvtav1:crf=20:preset=11"])
def test_depth_and_colour_tags_are_kept(spec, tmp_path):
    tags = {"color_primaries": 9, "color_trc": 18, "colorspace": 9, "color_range": 2}
    planes = read_planes(CARPHONE, 3, pix_fmt="yuv420p10le")
    src = write_video(tmp_path / "hlg.mkv", planes, pix_fmt="yuv420p10le", tags=tags)
    [encoded] = encodes(src, tmp_path, spec)
    frame, result = decoded(encoded.path)[0], scored(src, encoded)
    assert (frame.format.name, {name: getattr(frame, name) for name in tags}) == ("yuv420p10le", tags)
    assert (result.conversions, encoded.warnings) == ([], [])
    assert result.scores["psnr"] > 33


def test_what_an_encoder_cannot_keep_is_converted_aloud(tmp_path):
    planes = read_planes(CARPHONE, 3, pix_fmt="yuv422p10le")
    src = write_video(tmp_path / "deep.mkv", planes, pix_fmt="yuv422p10le", tags={"color_range": 2})
    [encoded] = encodes(src, tmp_path, "mpeg4:q=2")
    depth, levels = (warning.message for warning in encoded.warnings)
    assert "cannot take yuv422p10le, so it coded yuv420p" in depth
    assert "only limited range" in levels
    assert scored(src, encoded).scores["psnr"] > 38


@pytest.mark.parametrize("spec", ["libx264:crf=25", "libsvtav1:crf=30:preset=11", "mpeg2:q=4", "mpeg4:q=4"])
def test_uneven_frame_times_are_kept(spec, tmp_path):
    times = [0, 0.04, 0.08, 0.2, 0.24, 0.4]
    src = write_video(tmp_path / "phone.mkv", carphone(6), fps=25, times=times)
    [encoded] = encodes(src, tmp_path, spec)
    assert [frame.time for frame in decoded(encoded.path)] == pytest.approx(times, abs=1e-3)


def test_a_rate_that_mpeg_1_cannot_name_is_kept_by_the_container(tmp_path):
    src = write_video(tmp_path / "slow.y4m", carphone(6), fps=Fraction(7))
    assert scored(src, *encodes(src, tmp_path, "mpeg1:q=4")).pvs.fps == 7


def test_an_intra_only_source_does_not_force_key_frames(tmp_path):
    src = write_video(tmp_path / "intra.mp4", carphone(6), crf=10, options={"g": "1"})
    [encoded] = encodes(src, tmp_path, "libx264:crf=25")
    assert sum(frame.key_frame for frame in decoded(encoded.path)) == 1


def test_an_interlaced_source_is_not_held_against_the_encoder(tmp_path):
    src = write_video(tmp_path / "fields.mp4", carphone(6), crf=10, options={"flags": "+ildct+ilme"})
    result = scored(src, *encodes(src, tmp_path, "libx264:qp=0"))
    assert result.scores["psnr"] == 100
    assert "deinterlaced" in {warning.code for warning in result.warnings}


def test_a_ladder_keeps_the_pictures_shape(tmp_path):
    found = encodes(CARPHONE, tmp_path, "libx264:crf=15", ["72p", "96x96"])
    results = [scored(CARPHONE, encoded) for encoded in found]
    assert [(result.pvs.width, result.pvs.height) for result in results] == [(88, 72), (96, 96)]
    assert all(result.scores["psnr"] > 27 and not result.warnings for result in results)


def test_what_an_encoder_cannot_code_is_named(tmp_path):
    with pytest.raises(InputError, match="libx264 cannot code 87x71 as yuv420p"):
        encodes(CARPHONE, tmp_path, "libx264:crf=30", ["87x71"])
    with pytest.raises(InputError, match="main profile cannot hold yuv444p"):
        encodes(CARPHONE, tmp_path, "libx264:crf=30:profile=main:pix_fmt=yuv444p")
    with pytest.raises(InputError, match="libwebp is for still images"):
        encodes(CARPHONE, tmp_path, "webp")


def test_the_bit_rate_is_the_video_streams_own():
    with av.open(str(BUNNY)) as container:  # it has audio too
        stated = container.streams.video[0].bit_rate
    result = framegauge.compare(BUNNY, BUNNY, metrics="psnr", align="none")
    coding = measure_coding(Input.at(BUNNY), result, Limits(), None)
    assert 8 * coding.bytes / coding.seconds == pytest.approx(stated, abs=1)


def test_x264_keeps_off_avx_512_which_does_not_repeat_its_output(tmp_path, monkeypatch):
    said = []

    @contextlib.contextmanager
    def overheard():
        with complaints() as logs:
            av.logging.set_level(av.logging.INFO)
            yield logs
        said.extend(message for _, _, message in logs if "cpu capabilities" in message)

    complaints = libav._captured_warnings
    monkeypatch.setattr(libav, "_captured_warnings", overheard)
    encodes(CARPHONE, tmp_path, "libx264:crf=30")
    [capabilities] = said
    assert "AVX512" not in capabilities


def test_the_bit_rate_is_of_the_frames_that_were_scored(tmp_path):
    pvs = write_video(tmp_path / "pvs.mkv", carphone(20), crf=30)
    with av.open(str(pvs)) as container:
        shown = sorted((packet.pts, packet.size) for packet in container.demux() if packet.size)
    row, size = measured(CARPHONE, pvs, max_frames=10), sum(size for _, size in shown[:10])
    assert row.bitrate_kbps == pytest.approx(8 * size / float(10 / NTSC) / 1000)
    assert row.compression_ratio == pytest.approx(10 * 176 * 144 * 1.5 / size)


@pytest.mark.parametrize("name", ["pvs.mp4", "pvs.ts", "pvs.h264"])
def test_the_bit_rate_is_of_the_range(name, tmp_path):
    pvs = write_video(tmp_path / name, carphone(30), crf=30)
    with av.open(str(write_video(tmp_path / "timed.nut", carphone(30), crf=30))) as container:
        stamps = [packet.pts for packet in container.demux() if packet.size]
    with av.open(str(pvs)) as container:
        shown = sorted(zip(stamps, (packet.size for packet in container.demux() if packet.size), strict=True))
    result = framegauge.compare(CARPHONE, pvs, metrics="psnr", align="none", start="0:00:00:10", duration="0:00:00:08")
    row, size = (
        measurement_of(result, measure_coding(Input.at(pvs), result, Limits(), None)),
        sum(dict(shown[10:18]).values()),
    )
    assert (row.frames, row.bytes) == (8, size)
    assert row.bitrate_kbps == pytest.approx(8 * size / float(8 / NTSC) / 1000)
    assert row.bits_per_pixel == pytest.approx(size / (176 * 144))


def test_decoded_video_has_no_bit_rate(tmp_path):
    row = measured(CARPHONE, write_video(tmp_path / "pvs.y4m", carphone(3)), max_frames=3)
    assert (row.bytes, row.bitrate_kbps, row.compression_ratio) == (None, None, None)

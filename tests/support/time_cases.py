"""Videos whose timing, position or levels differ from their source's, each with its right result."""

import functools
import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from benchmarks.parts.time_damage import BLACK, Damage, at_rate, black_like, by_repeats, drop, freeze, stall
from framegauge.result import Event
from tests.inputs.case import Case, gives, psnr, registry
from tests.support.clips import BIKES, BUNNY, CARPHONE, CARPHONE_DISTORTED, NTSC, carphone, read_planes, write_video

CASES, case = registry()
FRAMES = 60
ALL = list(range(FRAMES))
QCIF = (176, 144)


def source():
    return carphone(FRAMES)


def after_x264(frames, crf=28):
    with tempfile.TemporaryDirectory() as folder:
        return read_planes(write_video(Path(folder) / "coded.mp4", frames, crf=crf))


@functools.cache
def coded():
    return after_x264(source())


@functools.cache
def long_clip():
    """382 frames with cuts: 15 s at 25 fps."""
    return read_planes(BIKES, size=QCIF) + read_planes(BUNNY, size=QCIF)


def write_pair(folder, src, pvs, *, src_fps=NTSC, fps=None, **pvs_options):
    src_path = write_video(folder / "src.y4m", src, fps=src_fps)
    return src_path, write_video(folder / "pvs.mkv", pvs, fps=fps or src_fps, **pvs_options)


def shifted(frames, dx, dy):
    """PVS(x, y) = SRC(x + dx, y + dy), with black where the picture has moved away."""

    def move(plane, step, level):
        (rows, columns), top, left = plane.shape, 16 + dy // step, 16 + dx // step
        return np.pad(plane, 16, constant_values=level)[top : top + rows, left : left + columns]

    return [(move(luma, 1, 16), move(cb, 2, 128), move(cr, 2, 128)) for luma, cb, cr in frames]


def blend(this, that, share):
    return tuple(np.rint(a * (1 - share) + b * share).astype(np.uint8) for a, b in zip(this, that, strict=True))


def damaged(folder, shown, warnings, events=(), coverage=None, *, src=None, rate=1, src_fps=NTSC, **pvs_options):
    """The PVS is `shown` of the SRC, through x264 at CRF 28. Its score is that of the true pairs, by arithmetic."""
    src = src or source()
    pvs = Damage(shown).apply(src)
    paths = write_pair(folder, src, pvs, src_fps=src_fps, fps=src_fps * rate, crf=28, **pvs_options)
    pairs = [(src[index], frame) for index, frame in zip(shown, read_planes(paths[1]), strict=True) if index != BLACK]

    def check(result):
        alignment = result.alignment
        assert alignment.src_frame == [None if index == BLACK else index for index in shown]
        assert (alignment.dx, alignment.dy, alignment.events) == (0, 0, list(events))
        assert {warning.code for warning in result.warnings} == set(warnings)
        assert result.metrics["psnr"].score == pytest.approx(psnr(*zip(*pairs, strict=True)), abs=1e-6)
        assert [value is None for value in result.metrics["psnr"].traces["y"]] == [index == BLACK for index in shown]
        assert alignment.coverage == pytest.approx(coverage or 1)

    return Case(*paths, check)


def plain(folder, frames, crf, **options):
    src, pvs = write_pair(folder, frames, frames, crf=crf, **options)
    return Case(src, pvs, gives(psnr(frames, read_planes(pvs))))


def is_identical(result):
    assert result.identical
    assert (result.alignment.gain, result.alignment.offset, result.alignment.coverage) == (1, 0, 1)
    gives(100)(result)


@case("mkv", "ts", "h264")
def the_same_stream_in(folder, suffix):
    src, pvs = write_video(folder / "src.mp4", source(), crf=28), folder / f"pvs.{suffix}"
    with av.open(str(src)) as reader, av.open(str(pvs), "w") as writer:
        stream = writer.add_stream_from_template(reader.streams.video[0])
        for packet in reader.demux(video=0):
            if packet.size:
                late = round(7 / packet.time_base) if suffix == "ts" else 0
                packet.pts, packet.dts, packet.stream = packet.pts + late, packet.dts + late, stream
                writer.mux(packet)
    return Case(src, pvs, is_identical)


@case("23.976", "24", "25", "60")
def film_whose_header_says(folder, fps):
    paths = write_pair(folder, source(), coded(), src_fps=Fraction(24000, 1001), fps=Fraction(fps))
    return Case(*paths, gives(psnr(source(), coded()), warnings=["speed_differs"] * (float(fps) > 24)))


@case("src", "pvs", "both")
def variable_rate_in(folder, side):
    times = np.cumsum(np.random.default_rng(0).choice([1 / 30, 1 / 30, 1 / 24, 1 / 15, 1 / 40], FRAMES))
    src = write_video(folder / "src.mkv", source(), times=None if side == "pvs" else times)
    pvs = write_video(folder / "pvs.mkv", coded(), times=None if side == "src" else times)
    # These times make a video a fifth longer than one at a steady 29.97 fps.
    return Case(src, pvs, gives(psnr(source(), coded()), warnings=["speed_differs"] * (side != "both")))


@case((1, 0), (0, 1), (7, 11), (0, FRAMES // 2))
def trimmed_by(folder, start, end):
    return damaged(folder, ALL[start : FRAMES - end], {"low_coverage"}, coverage=1 - (start + end) / FRAMES)


@case()
def starts_ten_seconds_late(folder):
    return damaged(folder, list(range(250, 382)), {"low_coverage"}, coverage=132 / 382, src=long_clip(), src_fps=25)


@case((1, 0), (20, 15), (250, 0))
def holds_more_than_the_src(folder, before, after):
    frames, fps = (long_clip(), 25) if before > FRAMES else (carphone(), NTSC)
    src = frames[before : len(frames) - after]
    paths = write_pair(folder, src, frames, src_fps=fps, crf=28)
    expected = psnr(src, read_planes(paths[1])[before : len(frames) - after])

    def check(result):
        assert result.alignment.src_frame == [None] * before + list(range(len(src))) + [None] * after
        assert (result.alignment.events, result.alignment.coverage) == ([], 1)
        assert result.metrics["psnr"].score == pytest.approx(expected, abs=1e-6)
        (warning,) = result.warnings
        assert (warning.code, warning.message.split()[0]) == ("frames_unmatched", str(before + after))

    return Case(*paths, check)


@case()
def black_before_and_after(folder):
    return damaged(folder, [BLACK] * 12 + ALL + [BLACK] * 7, {"frames_unmatched"})


@case(1, 9)
def frames_dropped(folder, frames):
    events = [Event("drop", 15, 1, 15), Event("drop", 39, frames, 40)]
    shown = drop(drop(ALL, 40, frames), 15, 1)
    return damaged(folder, shown, {"frames_dropped", "low_coverage"}, events, 1 - (1 + frames) / FRAMES)


@case()
def frames_dropped_and_their_timestamps_with_them(folder):
    shown, events = drop(ALL, 20, 4), [Event("drop", 20, 4, 20)]
    times = [index / NTSC for index in shown]
    return damaged(folder, shown, {"frames_dropped", "low_coverage"}, events, 1 - 4 / FRAMES, times=times)


@case((20, 10), (FRAMES // 2, FRAMES // 2))
def frozen_and_skipping_ahead(folder, at, frames):
    events = [Event("freeze", at, frames, at - 1)]
    return damaged(folder, freeze(ALL, at, frames), {"frames_frozen", "low_coverage"}, events, 1 - frames / FRAMES)


@case()
def stalled_and_resuming(folder):
    events = [Event("freeze", 20, 15, 19)]
    return damaged(folder, stall(ALL, 20, 15), {"frames_frozen", "low_coverage"}, events, FRAMES / (FRAMES + 15))


@case()
def stalled_in_the_timestamps_alone(folder):
    times = [(index + 30 * (index >= 20)) / NTSC for index in ALL]
    events = [Event("freeze", 19, 30, 19)]
    return damaged(folder, ALL, {"frames_frozen", "low_coverage"}, events, FRAMES / (FRAMES + 30), times=times)


@case(*[(rates, way) for rates in ("60to30", "30to24") for way in ("fewer", "repeats")], ("24to30", "more"))
def rate_change(folder, rates, way):
    src_fps, fps = map(int, rates.split("to"))
    ratio = Fraction(fps, src_fps)
    shown = by_repeats(ALL, ratio) if way == "repeats" else at_rate(ALL, ratio)
    events = [Event("rate_change", 0, len(shown), 0, pytest.approx(float(ratio)))]
    return damaged(folder, shown, {"rate_change"}, events, rate=1 if way == "repeats" else ratio, src_fps=src_fps)


@case(18, 28, 40)
def a_still_scene(folder, crf):
    generator, (luma, cb, cr) = np.random.default_rng(0), source()[0]
    grainy = [((luma + generator.normal(0, 2, luma.shape)).clip(0, 255).astype(np.uint8), cb, cr) for _ in ALL]
    return plain(folder, grainy, crf)


@case(28, 40)
def a_fade(folder, crf):
    picture = source()[0]
    return plain(folder, [blend(picture, black_like(picture), min(index / 45, 1)) for index in ALL], crf)


@case(28, 40)
def slow_motion(folder, crf):
    return plain(folder, [blend(source()[index // 8], source()[index // 8 + 1], index % 8 / 8) for index in ALL], crf)


@case(28, 40)
def a_source_with_repeats_of_its_own(folder, crf):
    return plain(folder, Damage(stall(by_repeats(ALL, Fraction(1, 2)), 30, 12)).apply(source()), crf)


@case((40, "film"), (51, "film"), (51, "zerolatency"))
def a_coarse_encode(folder, crf, tune):
    return plain(folder, carphone(), crf, options={"tune": tune})


@case()
def carphone_as_distributed(folder):
    return Case(CARPHONE, CARPHONE_DISTORTED, gives(24.792713))  # FFmpeg 5.1's psnr filter


@case()
def unrelated_videos(folder):
    return Case(*write_pair(folder, source(), long_clip()[:FRAMES], crf=28), error="don't seem to match.*--align none")


@case((1, 0), (-3, 2), (16, -16), (0, 16))
def shifted_by(folder, dx, dy):
    left, top, width, height = max(dx, 0), max(dy, 0), 176 - abs(dx), 144 - abs(dy)
    overlap, share = np.s_[top : top + height, left : left + width], width * height / (176 * 144)
    expected = psnr(*([(planes[0][overlap],) for planes in frames] for frames in (source(), coded())))

    def check(result):
        alignment = result.alignment
        assert (alignment.dx, alignment.dy, alignment.src_frame, alignment.events) == (dx, dy, ALL, [])
        assert tuple(vars(alignment.area).values()) == (left, top, width, height)
        assert result.metrics["psnr"].score == pytest.approx(expected, abs=1e-6)
        assert [warning.code for warning in result.warnings] == ["shifted", *["low_picture_coverage"] * (share < 0.98)]

    return Case(*write_pair(folder, source(), shifted(coded(), dx, dy)), check)


@case((1, 12), (0.8, 10), (1.08, -14))
def levels_changed(folder, scale, lift):
    pvs = [(np.rint(luma * float(scale) + lift).clip(0, 255).astype(np.uint8), cb, cr) for luma, cb, cr in source()]

    def check(result):
        gives(psnr(source(), pvs), warnings=["level_change"])(result)
        assert result.alignment.gain == pytest.approx(1 / scale, abs=0.005)
        assert result.alignment.offset == pytest.approx(-lift / scale, abs=0.5)

    return Case(*write_pair(folder, source(), pvs), check)


@case("pictures", "black")
def identical(folder, content):
    frames = source() if content == "pictures" else [black_like(source()[0])] * 20
    return Case(*write_pair(folder, frames, frames), is_identical)

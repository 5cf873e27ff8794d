"""`start` and `duration`: the same numbers as those frames have in the whole, from a decode of little else."""

import functools
from fractions import Fraction

import av
import numpy as np
import pytest

import framegauge
from framegauge.result import Event, MeasuredRange
from framegauge.video.files.timecode import Time
from framegauge.video.tracks import seeking
from framegauge_cli.main import run
from tests.support.clips import CARPHONE, carphone, read_planes, write_video
from tests.support.titles import EDITS, FPS, OPEN_GOP, edited, source


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("titles")


@pytest.fixture
def decoded(monkeypatch):
    """An entry for each frame that a seek decodes."""
    frames, decode = [], seeking.decode

    def counted(*arguments, **options):
        for frame in decode(*arguments, **options):
            frames.append(frame.pts)
            yield frame

    monkeypatch.setattr(seeking, "decode", counted)
    return frames


def psnr(src, pvs):
    return 10 * np.log10(255**2 / np.mean((src[0].astype(float) - pvs[0]) ** 2))


def assert_measures(result, src, pvs, shown):
    """`shown` has the SRC frame of each PVS frame of the stretch, and nothing else may have a value."""
    frames = range(len(pvs))
    assert result.alignment.src_frame == [shown.get(frame) for frame in frames]
    expected = [psnr(src[shown[frame]], pvs[frame]) if frame in shown else None for frame in frames]
    assert result.metrics["psnr"].traces["y"] == pytest.approx(expected)
    assert result.stretch == MeasuredRange(min(shown), len(shown))


@pytest.mark.parametrize(
    ("edit", "first", "coverage", "events"),
    [
        ("plain", 50, 1, []),
        ("drop", 50, 20 / 21, [Event("drop", 60, 1, 60)]),
        ("drop", 80, 1, []),
        ("long drop", 80, 1, []),
        ("stall", 50, 14 / 20, [Event("freeze", 57, 6, 56)]),
        ("stall", 80, 1, []),
        ("late start", 0, 1, []),
    ],
)
def test_frames_keep_their_numbers_and_coverage_is_of_the_stretch(edit, first, coverage, events, folder):
    videos = source(folder), edited(folder, edit)
    result = framegauge.compare(*videos, metrics="psnr,opvq", start=first / FPS, duration=20 / FPS)
    assert_measures(
        result, *map(read_planes, videos), {frame: EDITS[edit][frame] for frame in range(first, first + 20)}
    )
    assert (result.alignment.coverage, result.alignment.events) == (pytest.approx(coverage), events)
    assert [(window.first_frame, window.frames) for window in result.metrics["opvq"].windows] == [(first, 20)]
    for event in events:
        assert any(f"at PVS frame {event.pvs_frame}" in warning.message for warning in result.warnings)


@pytest.mark.parametrize(("cut", "first"), [(30, 5), (80, 5), (80, 15)])
def test_a_stretch_is_found_far_from_where_it_is_due_in_the_same_scene(cut, first, folder, tmp_path):
    pvs = write_video(tmp_path / "end.mp4", carphone()[cut:], fps=FPS, crf=20)
    result = framegauge.compare(source(folder), pvs, metrics="psnr", start=first / FPS, duration=3)
    assert_measures(
        result,
        read_planes(source(folder)),
        read_planes(pvs),
        {frame: frame + cut for frame in range(first, first + 15)},
    )


def test_a_still_stretch_stays_where_it_is_due_and_is_doubted_if_the_lengths_differ(tmp_path):
    frames = carphone()[:20] + [carphone()[20]] * 30 + carphone()[21:40]
    src = write_video(tmp_path / "src.y4m", frames, fps=FPS)
    for shown, codes in ((frames, []), (frames[:-3], ["alignment_unsure"])):
        pvs = write_video(tmp_path / "pvs.mp4", shown, fps=FPS, crf=20)
        result = framegauge.compare(src, pvs, metrics="psnr", start=6, duration=2)
        assert result.alignment.src_frame[30:40] == list(range(30, 40))
        assert [warning.code for warning in result.warnings] == codes


def test_the_table_counts_the_stretch(folder, capsys):
    assert run(["compare", *[str(source(folder))] * 2, "-m", "psnr", "--start", "10", "--duration", "4"]) == 0
    assert "20 of 20 frames paired from frame 50," in capsys.readouterr().out


def test_a_constant_delay_reaches_outside_the_stretch(folder):
    videos = source(folder), edited(folder, "drop")
    result = framegauge.compare(*videos, metrics="psnr", align="constant", start=14, duration=6)
    assert_measures(result, *map(read_planes, videos), {frame: frame + 1 for frame in range(70, 100)})


@functools.cache
def small():
    frames = read_planes(CARPHONE, size=(64, 48))
    return frames, [(y ^ 1, cb, cr) for y, cb, cr in frames]


SOUGHT = {
    "open.mp4": {"crf": 30, "options": OPEN_GOP},
    "open.ts": {"crf": 30, "options": OPEN_GOP},
    "cra.mkv": {"codec": "libx265", "options": {"x265-params": "keyint=12:open-gop=1:log-level=none"}},
    "mpeg2.ts": {"codec": "mpeg2video", "options": {"g": "12", "bf": "2"}},
    "vp9.webm": {"codec": "libvpx-vp9", "options": {"g": "12", "cpu-used": "8"}},
    "ffv1.avi": {},
    "plain.y4m": {},
    "headless.yuv": {"codec": "rawvideo", "format": "rawvideo"},
}
DECODED_FROM_THE_START = {
    "refreshed.mp4": {"crf": 30, "options": {"g": "12", "x264-params": "intra-refresh=1"}},
    "reordered.avi": {"crf": 30, "options": OPEN_GOP},
    "bare.h264": {"crf": 30, "options": OPEN_GOP},
}


@pytest.mark.parametrize("name", SOUGHT | DECODED_FROM_THE_START)
def test_a_late_stretch_is_exact_and_found_by_seeking_where_that_is_safe(name, tmp_path, decoded):
    src = write_video(tmp_path / "src.y4m", small()[0], fps=25)
    pvs = write_video(tmp_path / name, small()[1], fps=25, **(SOUGHT | DECODED_FROM_THE_START)[name])
    result = framegauge.compare(src, pvs, metrics="psnr", align="none", start="00:00:04:07")
    whole = small()[1] if name.endswith("yuv") else read_planes(pvs)
    assert_measures(result, small()[0], whole, {frame: frame for frame in range(107, 120)})
    assert (len(decoded) <= 2 * 13 + 12) == (name in SOUGHT)


def test_numbered_images_are_sought_too(tmp_path, decoded):
    for number, (y, _, _) in enumerate(small()[0][:20], 3):
        av.VideoFrame.from_ndarray(y, "gray").save(tmp_path / f"{number:02}.png")
    result = framegauge.compare(*[tmp_path / "%02d.png"] * 2, metrics="siti", align="none", fps=10, start=1.8)
    assert len(decoded) == 4
    whole = framegauge.compare(*[tmp_path / "%02d.png"] * 2, metrics="siti", align="none", fps=10)
    assert result.metrics["siti"].traces["si"] == [None] * 18 + whole.metrics["siti"].traces["si"][18:]


def test_damage_in_the_stretch_is_concealed_and_reported_as_in_the_whole(folder, tmp_path):
    data = bytearray(write_video(tmp_path / "a.ts", carphone(), fps=FPS, crf=20, options=OPEN_GOP).read_bytes())
    middle = len(data) // 2 // 188 * 188
    (tmp_path / "a.ts").write_bytes(data[:middle] + data[middle + 188 :])
    videos, options = (source(folder), tmp_path / "a.ts"), {"metrics": "psnr", "align": "none"}
    whole, stretch = (
        framegauge.compare(*videos, **options),
        framegauge.compare(*videos, start=6, duration=12, **options),
    )
    assert stretch.metrics["psnr"].traces["y"][30:90] == whole.metrics["psnr"].traces["y"][30:90]
    assert "damaged" in [warning.code for warning in stretch.warnings]


@pytest.mark.parametrize(
    ("text", "fps", "seconds"),
    [
        (90.5, 25, 90.5),
        ("1:30.5", 25, 90.5),
        ("90:00", 25, 5400),
        ("01:01:30.5", 25, 3690.5),
        ("00:01:30:12", 25, 90.48),
        ("00:01:00:00", Fraction(24000, 1001), 60.06),
        ("00:01:00;02", Fraction(30000, 1001), 1800 * 1.001 / 30),
        ("01:00:00;00", Fraction(30000, 1001), 107892 * 1.001 / 30),
    ],
)
def test_times(text, fps, seconds):
    assert Time.parse("start", text).at(float(fps)) == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--start=-1", "start is in seconds"),
        ("--start=nan", "start is in seconds"),
        ("--duration=1:75", "duration is in seconds"),
        ("--duration=0", "duration must be more than 0"),
        ("--start=24", "its last frame is at 23.8 s"),
        ("--start=0.05 --duration=0.1", "no frame begins between 0.05 s and 0.15 s"),
        ("--start=00:00:01:05", "counts frames from 0 to 4"),
        ("--start=00:00:01;00", "drop-frame"),
    ],
)
def test_a_stretch_that_cannot_be_measured_is_refused(flags, words, folder, capsys):
    assert run(["compare", str(source(folder)), str(source(folder)), "-m", "psnr", *flags.split()]) == 2
    assert words in capsys.readouterr().err

"""What a player shows of a file whose size or pace changes, and what it takes to read a plain one."""

import numpy as np
import pytest

import framegauge
from framegauge.video.tracks import seeking
from tests.engine.test_parts import assert_as_unsplit
from tests.inputs.case import assert_refetched, coded, psnr, reformatted, source
from tests.support.clips import carphone, read_planes, write_video
from tests.support.ffmpeg import ffmpeg

X264 = "-c:v libx264 -preset ultrafast -crf 24"


@pytest.mark.parametrize("pvs_size", [(176, 144), (88, 72)])
def test_a_src_that_starts_small_is_measured_at_its_largest(pvs_size, tmp_path):
    small, frames = reformatted(source()[:3], 88, 72), reformatted(coded(), *pvs_size)
    parts = [write_video(tmp_path / f"{n}.h264", part, crf=0) for n, part in enumerate((small, source()[3:]))]
    (src := tmp_path / "src.h264").write_bytes(b"".join(part.read_bytes() for part in parts))
    result = framegauge.compare(src, pvs := write_video(tmp_path / "pvs.mkv", frames), metrics="psnr")
    expected = psnr([*reformatted(small, 176, 144), *source()[3:]], reformatted(frames, 176, 144))
    assert (result.scores["psnr"], result.src.width) == (pytest.approx(expected), 176)
    assert_refetched(src, pvs, result, 1)
    assert_as_unsplit(src, pvs, 2, metrics="psnr")


@pytest.fixture(params=[0, 0.001], ids=["on the clock", "with frames that collide"])
def recording(request, tmp_path):
    times = [n / 25 + 1.5 * (n >= 8) + 0.72 * (n >= 20) - request.param * (n in (12, 24)) for n in range(30)]
    return write_video(tmp_path / "src.mkv", carphone(30), fps=25, times=times)


def test_the_pauses_of_a_src_are_not_charged_to_a_constant_rate_encode(recording, tmp_path):
    shown = ffmpeg(recording, "-vf fps=25", tmp_path / "shown.y4m")
    pvs = ffmpeg(shown, f"{X264} -g 10", tmp_path / "pvs.mp4")
    result, control = (framegauge.compare(src, pvs, metrics="psnr,dmos,pevq") for src in (recording, shown))
    assert (result.scores, result.warnings) == (pytest.approx(control.scores), control.warnings)
    assert result.alignment.src_frame[6:10] == [6, 7, 7, 7]
    assert_refetched(recording, pvs, result, 60)
    assert_as_unsplit(recording, pvs, 2, metrics="psnr")
    ranged = framegauge.compare(recording, pvs, metrics="psnr", start=1.5, duration=0.6)
    assert ranged.scores["psnr"] == pytest.approx(psnr(read_planes(shown)[38:53], read_planes(pvs)[38:53]))
    assert ranged.alignment.src_frame[38:53] == result.alignment.src_frame[38:53]


@pytest.mark.parametrize("conversion", ["-vsync cfr -r 25", "-vf fps=25,tpad=stop=9:stop_mode=clone", "-vf fps=50"])
def test_however_the_pauses_were_filled(conversion, tmp_path):
    times = [n / 25 + 0.83 * (n >= 8) + 1.26 * (n >= 9) + 0.21 * (n >= 20) for n in range(30)]
    src = write_video(tmp_path / "src.mkv", carphone(30), fps=25, times=times)
    shown = ffmpeg(src, conversion, tmp_path / "shown.y4m")
    pvs = ffmpeg(shown, X264, tmp_path / "pvs.mp4")
    result, control = (framegauge.compare(each, pvs, metrics="psnr,pevq") for each in (src, shown))
    assert (result.scores, result.warnings) == (pytest.approx(control.scores), control.warnings)


def test_a_freeze_besides_the_pauses_is_charged(recording, tmp_path):
    frames = read_planes(ffmpeg(recording, "-vf fps=25", tmp_path / "shown.y4m"))
    pvs = write_video(tmp_path / "pvs.y4m", [*frames[:3], *[frames[3]] * 20, *frames[3:]], fps=25)
    events = framegauge.compare(recording, pvs, metrics="psnr").alignment.events
    assert [(event.kind, event.frames, event.src_frame) for event in events] == [("freeze", 20, 3)]


@pytest.mark.parametrize("noise", [0, 6])
@pytest.mark.parametrize("size", [(176, 144), (132, 108)])
def test_a_plain_encode_is_decoded_once(noise, size, monkeypatch, tmp_path):
    generator = np.random.default_rng(0)
    frames = [((y + generator.normal(0, noise, y.shape)).clip(0, 255).astype(np.uint8), *c) for y, *c in carphone(40)]
    src = write_video(tmp_path / "src.y4m", frames)
    pvs = write_video(tmp_path / "pvs.mp4", reformatted(frames, *size), crf=30)
    decodes, decode = [], seeking.decode
    monkeypatch.setattr(seeking, "decode", lambda *given, **named: decodes.append(1) or decode(*given, **named))
    framegauge.compare(src, pvs, metrics="psnr", threads=1)
    assert len(decodes) == 2

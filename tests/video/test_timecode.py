"""`start` as a timecode is read on the file's own."""

import pytest

import framegauge
from framegauge.result import MeasuredRange
from tests.support.clips import CARPHONE
from tests.support.ffmpeg import ffmpeg

X264 = "-c:v libx264 -preset ultrafast"


def measured(pvs, start):
    return framegauge.compare(CARPHONE, pvs, metrics="psnr", align="none", start=start, duration="00:00:00:05").stretch


@pytest.mark.parametrize(
    ("codec", "name", "first", "start", "frame"),
    [
        (X264, "pvs.mov", "01:00:00:00", "01:00:01:00", 30),
        (X264, "pvs.mov", "01:00:00:00", "00:00:01.001", 30),
        (X264, "pvs.mp4", "09:59:59:20", "10:00:00:05", 15),
        (X264, "pvs.mkv", "23:59:59:00", "00:00:01:00", 60),
        ("-c:v mpeg2video", "pvs.mxf", "00:00:59;20", "00:01:00;02", 10),
        ("-c:v mpeg2video", "pvs.mxf", "00:00:59;20", "00:01:00:02", 10),
        ("-c:v mpeg2video", "pvs.ts", "10:00:00:00", "10:00:02:00", 60),
    ],
)
def test_a_timecode_counts_from_the_files_own(codec, name, first, start, frame, tmp_path):
    assert measured(ffmpeg(CARPHONE, f"{codec} -timecode {first}", tmp_path / name), start) == MeasuredRange(frame, 5)


@pytest.mark.parametrize("start", ["00:00:01:00", "01:00:09:00"])
def test_a_timecode_outside_the_files_is_refused(start, tmp_path):
    with pytest.raises(framegauge.InputError, match=r"outside its timecode.* from 01:00:00:00.* give seconds"):
        measured(ffmpeg(CARPHONE, f"{X264} -timecode 01:00:00:00", tmp_path / "pvs.mov"), start)

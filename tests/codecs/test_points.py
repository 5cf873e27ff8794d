import av
import pytest

from framegauge.codecs.encode import try_unlisted_options
from framegauge.codecs.encoders import ENCODERS
from framegauge.codecs.points import Point, sweep_points
from framegauge.errors import InputError


def points(*specs, sizes=(), listed_only=False):
    return sweep_points(specs, sizes, listed_only=listed_only)


def test_a_list_of_rates_at_each_size_is_one_curve():
    found = points("x264:crf=22,27:preset=fast", sizes=["source,640x360", "144"])
    assert {point.curve for point in found} == {"x264"}
    assert [(p.setting, p.point.size) for p in found] == [
        (f"crf={crf}", size) for size in (None, "640x360", "144p") for crf in (22, 27)
    ]
    assert found[0].point == Point("libx264", {"crf": "22", "preset": "fast"}, None)


@pytest.mark.parametrize(
    ("specs", "curves"),
    [
        (["libx264:preset=fast,slow:g=50"], ["libx264:preset=fast", "libx264:preset=slow"]),
        (["libx264", "libx264:tune=psnr"], ["libx264", "libx264:tune=psnr"]),
        (["libx264:crf=20,30", "libx264:b=1M,2M"], ["libx264:crf", "libx264:b"]),
        (["libx264:crf=20", "libx264:crf=30"], ["libx264"]),
        (["libx264:name=today", "libx264:bf=0:name=low delay"], ["today", "low delay"]),
    ],
)
def test_other_options_make_curves_that_are_named_by_what_differs(specs, curves):
    assert list(dict.fromkeys(point.curve for point in points(*specs))) == curves


def test_rate_options_go_in_step():
    found = points("libx264:b=1M,2M:maxrate=2M,4M:bufsize=8M")
    assert [p.setting for p in found] == ["b=1M:maxrate=2M:bufsize=8M", "b=2M:maxrate=4M:bufsize=8M"]


def test_brackets_hold_a_value_with_colons():
    [found] = points("libx264:crf=22:x264-params=[ref=1:deblock=1,1]")
    assert found.point.options["x264-params"] == "ref=1:deblock=1,1"
    try_unlisted_options([found.point])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("libx264:cfr=22", "'cfr' is not an option that it uses"),
        ("mpeg2video:crf=22", "'crf' is not an option that it uses"),
        ("libsvtav1:bf=2", "'bf' is not an option that it uses"),
        ("libx264:crf=22:b=1M", "given both crf and b, it would ignore one"),
        ("libx264:crf=22:maxrate=1M", "only together"),
        ("libx264:crf=60", "crf is a number from 0 to 51, not '60'"),
        ("libsvtav1:crf=0", "from 1 to 63"),
        ("libsvtav1:crf=30.5", "a whole number"),
        ("libx264:b=500", "as in 800k"),
        ("libx264:preset=quick", "one of ultrafast"),
        ("libsvtav1:pix_fmt=yuv444p", "pix_fmt is one of yuv420p, yuv420p10le"),
        ("libx264:crf=22,,27", "key=value"),
        ("libx264:crf=22:crf=27", "given twice"),
        ("aac", "unknown encoder 'aac'"),
        ("libx264:x264-params=nonsense=1", "would ignore an option"),
        ("libx265:x265-params=nonsense=1", "would ignore an option"),
        ("libsvtav1:svtav1-params=nonsense=1", "would ignore an option"),
    ],
)
def test_an_option_that_would_not_take_effect_is_refused(spec, message, capfd):
    with pytest.raises(InputError, match=message):
        try_unlisted_options(point.point for point in points(spec))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    "spec",
    [
        "libx264:stats=log",
        "libx264:passlogfile=log",
        "libx264:x264-params=dump-yuv=out",
        "libx264:x264opts=dump-yuv=out",
        "libx265:x265-params=csv=out",
        "libsvtav1:svtav1-params=fgs-table=in",
        "libx264:preset=../fast",
        "ffv1",
    ],
)
def test_the_allow_list_has_nothing_that_names_a_file(spec):
    with pytest.raises(InputError):
        points(spec, listed_only=True)


@pytest.mark.parametrize("encoder", ENCODERS, ids=lambda encoder: encoder.name)
def test_ffmpeg_knows_every_listed_option(encoder):
    offered = av.CodecContext.create(encoder.name, "w").supported_options
    assert set(encoder.options) - {"q"} <= {option.name for option in (*offered.private, *offered.generic)}

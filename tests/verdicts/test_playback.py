"""An encode that scores well and plays wrongly passes no gate and wins nothing, unless its warning is allowed."""

import json

import pytest

from tests.support.clips import CARPHONE
from tests.support.ffmpeg import ffmpeg

X264 = "-frames:v 12 -c:v libx264 -preset ultrafast"
PQ = "format=yuv420p10le,setparams=color_trc=smpte2084:colorspace=bt2020nc:color_primaries=bt2020"
# How the SRC is made, how both are coded, and what is done to the faulty PVS.
FAULTS = {
    "field_order_differs": ("interlace=lowpass=0,setfield=tff", f"{X264} -flags +ilme+ildct", "setfield=bff"),
    "hdr_tags_differ": (PQ, X264, "setparams=color_primaries=bt709"),
}


@pytest.fixture(scope="module", params=FAULTS)
def code(request, broken):
    """Makes CODE/src.mp4, good and faulty encodes of it, and their manifest."""
    (made, coding, fault), folder = FAULTS[request.param], broken / request.param
    folder.mkdir()
    src = ffmpeg(CARPHONE, f"-vf {made} {coding} -crf 4", folder / "src.mp4")
    lines = ["src,pvs,encoder"]
    for name, filters in (("good", "null"), ("faulty", fault)):
        for crf in (20, 30):
            ffmpeg(src, f"-vf {filters} {coding} -crf {crf}", folder / f"{name}-{crf}.mp4")
            lines.append(f"src.mp4,{name}-{crf}.mp4,{name}")
    (folder / "pairs.csv").write_text("\n".join(lines))
    return request.param


@pytest.mark.parametrize("gate", ["--fail-under psnr=20", "--min-coverage 0.5", "--fail-on zoomed"])
def test_it_fails_any_gate_unless_that_warning_is_allowed(cli, code, gate):
    (other,) = FAULTS.keys() - {code}
    line = f"compare {code}/src.mp4 {code}/faulty-20.mp4"
    exit_code, _, err = cli(f"{line} {gate} --allow {other}")
    assert (exit_code, f"--allow {code}" in err) == (1, True)
    assert [
        cli(one)[0] for one in (f"{line} {gate} --allow {code}", line, f"{line} {gate}".replace("faulty", "good"))
    ] == [0] * 3


def test_it_is_not_ranked_unless_allowed(cli, code):
    for flags, is_ranked in (("", False), (f"--allow {code}", True)):
        out = cli(f"compare {code}/src.mp4 {code}/good-30.mp4 {code}/faulty-20.mp4 {flags}")[1]
        assert (f"not ranked by bitrate, psnr: it plays wrongly ({code})" not in out) == is_ranked
        delta = json.loads(cli(f"batch {code}/pairs.csv --format json {flags}")[1])["bd"]["psnr"]["faulty"]
        assert delta["bd_rate_percent"] == (pytest.approx(0, abs=5) if is_ranked else None)

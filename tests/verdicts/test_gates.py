"""A broken encode passes no gate."""

import pytest


@pytest.mark.parametrize(
    ("arguments", "failure"),
    [
        ("whole-22.mp4 --fail-under psnr=30", None),
        ("masked-22.mp4 --fail-under psnr=30", "psnr is 1"),
        ("cropped-22.mp4 --fail-under psnr=30", "picture coverage is 0.636, under 0.95"),
        ("cropped-22.mp4 --min-coverage 0.7", "picture coverage is 0.636, under 0.7"),
        ("cropped-22.mp4 --fail-under psnr=30 --min-coverage 0.6", None),
        ("cropped-22.mp4", None),
        ("slow-22.mp4 --fail-under psnr=30", "choose --lower-rate repeat or --lower-rate skip"),
        ("repeated-22.mp4 --fail-under psnr.p5=30", "psnr.p5 does not count: only 33.3% of the SRC's frames"),
        ("slow-22.mp4 --fail-under psnr=30 --lower-rate skip", None),
        ("slow-22.mp4 --fail-under psnr=30 --lower-rate repeat", "psnr is 2"),
        ("slow-22.mp4 --fail-under psnr=20 --lower-rate repeat", None),
        ("slow-22.mp4 --fail-under dmos=1.5,dmos.p5=1.5", None),
        ("slow-22.mp4 --fail-under yonsei.p5=20", "yonsei.p5 does not count"),
        ("slow-22.mp4 --min-coverage 1", None),
        ("slow-22.mp4 --fail-on zoomed,rate_change", "rate_change: the PVS has 0.25 times"),
        ("slow-22.mp4 --fail-on zoomed", None),
    ],
)
def test_a_gate(cli, arguments, failure):
    code, _, err = cli(f"compare src.y4m {arguments}")
    assert (code, err.count("gate failed")) == ((1, 1) if failure else (0, 0)), err
    assert (failure or "") in err


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ("compare none.y4m none.mp4 --allow hdr_tag_differs", "unknown warning code 'hdr_tag_differs' for --allow"),
        ("compare none.y4m none.mp4 --fail-on zoomed,zoom", "unknown warning code 'zoom' for --fail-on"),
        ("compare none.y4m none.mp4 --fail-on zoomed --allow zoomed", "both --fail-on and --allow"),
        ("compare none.y4m none.mp4 --lower-rate drop", "choose from repeat, skip"),
        ("submit none.y4m none.mp4 --allow zoom", "unknown warning code 'zoom'"),
        ("sweep src.y4m -e libx264 --allow zoom", "unknown warning code 'zoom'"),
    ],
)
def test_a_wrong_code_or_choice_is_refused_before_any_work(cli, arguments, error):
    code, out, err = cli(arguments)
    assert (code, out) == (2, "")
    assert error in err

import json

import bjontegaard
import pytest

from tests.support.clips import CARPHONE, carphone, write_video

OLD = [500.5, 1000, 2000, 4000], [32, 35.25, 37.5, 39]
NEW = [420, 790.25, 1500, 3100], [32.5, 35.5, 37.75, 39.5]
EXPECTED = bjontegaard.bd_rate(*OLD, *NEW, method="pchip")


def table(metric="psnr", sign=1):
    curves = {"x264": OLD, "av1": NEW}.items()
    lines = [f"{name},{rate},{sign * quality}" for name, curve in curves for rate, quality in zip(*curve, strict=True)]
    return "\n".join([f"encoder,bitrate_kbps,{metric}", *lines])


def bd_rate(cli, tmp_path, text, metric="psnr", *flags):
    (tmp_path / "rd.csv").write_text(text)
    code, out, err = cli("bd-rate", "rd.csv", "--anchor", "X264", "--metric", metric, "--format", "json", *flags)
    return json.loads(out) if code == 0 else (code, err)


def test_bd_rate_prints_each_encoder_but_the_anchor(cli, tmp_path):
    found = bd_rate(cli, tmp_path, "Results\n\n" + table("PSNR").replace(",", ";").replace(".", ","))
    assert found == {
        "av1": {
            "bd_rate_percent": pytest.approx(EXPECTED),
            "bd_quality": pytest.approx(bjontegaard.bd_psnr(*OLD, *NEW, method="pchip")),
            "overlap": pytest.approx(6.5 / 7.5),
            "reason": None,
            "notes": [],
            "clips": {},
        }
    }


@pytest.mark.parametrize(("metric", "flags"), [("spectrum", []), ("spectrum.p13", []), ("dmos", ["--lower-is-better"])])
def test_bd_rate_knows_or_is_told_that_lower_is_better(metric, flags, cli, tmp_path):
    found = bd_rate(cli, tmp_path, table(metric, -1), metric, *flags)
    assert found["av1"]["bd_rate_percent"] == pytest.approx(EXPECTED)


def test_a_column_read_in_the_wrong_direction_gives_null_and_no_number(cli, tmp_path):
    found = bd_rate(cli, tmp_path, table("dmos", -1), "dmos")["av1"]
    assert (found["bd_rate_percent"], "does not improve with rate" in found["reason"]) == (None, True)


def test_bd_rate_is_given_per_clip_and_overall(cli, tmp_path):
    head, *lines = table().splitlines()
    same = [f"b,{name},{rate},{quality}" for name in ("x264", "av1") for rate, quality in zip(*OLD, strict=True)]
    found = bd_rate(cli, tmp_path, "\n".join([f"Sequence,{head}", *(f"a,{line}" for line in lines), *same]))["av1"]
    assert {clip: d["bd_rate_percent"] for clip, d in found["clips"].items()} == {"a": pytest.approx(EXPECTED), "b": 0}
    assert found["bd_rate_percent"] == pytest.approx(EXPECTED / 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace("2000", "-2000"), "rd.csv, row 4: bitrate_kbps is -2000"),
        (table().replace("x264", "x265"), "the anchor 'X264' is not among the encoders; choose from x265, av1"),
        (table("ssim"), "has no column 'psnr'"),
    ],
)
def test_bd_rate_names_what_is_wrong_with_a_table(text, message, cli, tmp_path):
    code, err = bd_rate(cli, tmp_path, text)
    assert (code, message in err) == (2, True)


def test_a_ladders_csv_gives_bd_rate_the_sweeps_own_figure(cli, tmp_path):
    sweep = ["sweep", CARPHONE, "-e", "mpeg2", "-e", "mpeg4", "--sizes", "source,72p", "-m", "psnr", "--max-frames", 4]
    summary = json.loads(cli(*sweep, "--format", "json")[1])
    assert cli(*sweep, "--format", "csv", "-o", "sweep.csv")[0] == 0
    found = json.loads(cli("bd-rate", "sweep.csv", "--anchor", "mpeg2", "--metric", "psnr", "--format", "json")[1])
    assert found == summary["bd"]["psnr"]
    assert found["mpeg4"]["bd_rate_percent"] < 0
    assert {summary["rows"][row]["height"] for row in summary["curves"][0]["hull"]} == {72, 144}


def test_patterns_give_a_profile_in_which_coarser_jpeg_has_more_of_each_artefact(cli):
    code, out, _ = cli("sweep", "--patterns", "-e", "jpeg:q=2,31", "--format", "json")
    profiles = {profile["artefact"]: profile["points"] for profile in json.loads(out)["profiles"]}
    assert code == 0
    for artefact in ("blockiness.b1", "blur_ringing.blur", "blur_ringing.cb_ringing", "colour_bleed.chb"):
        fine, coarse = profiles[artefact]
        assert fine["compression_ratio"] < coarse["compression_ratio"]
        assert fine["value"] < coarse["value"]


def test_a_gated_metric_is_measured_on_the_patterns_too(cli):
    code, out, _ = cli("sweep", "--patterns", "-e", "jpeg:q=2", "--fail-under", "psnr=20", "--format", "json")
    scores = [set(row["scores"]) for row in json.loads(out)["rows"]]
    assert (code, scores[0], all("psnr" in row for row in scores)) == (0, {"blockiness", "psnr"}, True)


def test_a_vqeg_folder_ends_in_averages_per_hrc(cli, tmp_path):
    for scene, offset in (("a", 1), ("b", 10)):
        planes = [(y // 2, cb, cr) for y, cb, cr in carphone(2)]
        write_video(tmp_path / f"t_{scene}_original.yuv", planes, codec="rawvideo")
        write_video(tmp_path / f"t_{scene}_hrc1.yuv", [(y + offset, cb, cr) for y, cb, cr in planes], codec="rawvideo")
    code, out, err = cli("batch", ".", "-m", "psnr", "--align", "none", "--size", "176x144", "--pix-fmt", "yuv420p")
    assert (code, "2 of 2: t_b_hrc1.yuv finished" in err) == (0, True)
    assert out.split("Averages per HRC")[1].split()[4:8] == ["t", "hrc1", "2", "38.131"]  # 48.131 and 28.131 dB


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-e", "libx264"], "give one or more sources"),
        ([CARPHONE], "name an encoder"),
        ([CARPHONE, "gone.mp4", "-e", "libx264"], "gone.mp4: no such file"),
        ([CARPHONE, "-e", "libx264", "--anchor", "vp9"], "not among the encoders"),
    ],
)
def test_a_sweep_that_cannot_run_stops_before_it_encodes(arguments, message, cli):
    code, out, err = cli("sweep", *arguments)
    assert (code, out, message in err, err.count("\n")) == (2, "", True, 1)

"""One metric measured with several sets of options, and the percentiles of a trace."""

import csv
import io
import json
import statistics

import pytest

import framegauge
from framegauge.registry import also_choosing, choose_metrics
from framegauge_cli.main import run
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone, write_video
from tests.support.models import CUBIC

SHORT = [CARPHONE, CARPHONE_DISTORTED, "--align", "none", "--max-frames", 3]
# libvmaf 3.2, on the first two frames.
PLAIN, NEG = [38.570173, 39.160693], [36.662758, 37.213990]
LONG_NEG = "vmaf:model=v0.6.1neg"


def near(libvmafs):
    return pytest.approx(libvmafs, abs=0.01)


@pytest.fixture
def command(capfd):
    def call(*arguments):
        capfd.readouterr()
        return run(list(map(str, arguments))), *capfd.readouterr()

    return call


@pytest.mark.parametrize(
    ("specs", "gated", "keys"),
    [
        ("vmaf:model=neg,psnr", [], ["vmaf", "psnr"]),
        ("vmaf,vmaf:model=neg", [], ["vmaf", "vmaf:model=neg"]),
        ("VMAF: model = 4k, vmaf:model=neg", [], ["vmaf:model=4k", "vmaf:model=neg"]),
        ("psnr_const,psnr_const:x=2,y=2", [], ["psnr_const", "psnr_const:x=2:y=2"]),
        ("vmaf:model=neg", ["vmaf", LONG_NEG], ["vmaf"]),
        ("vmaf:model=4k", ["vmaf:model=neg"], ["vmaf", "vmaf:model=neg"]),
        ("psnr", ["vmaf:model=neg", LONG_NEG], ["psnr", "vmaf"]),
        ("psnr", ["vmaf:model=neg", "vmaf"], ["psnr", "vmaf", "vmaf:model=neg"]),
    ],
)
def test_only_a_metric_that_is_measured_twice_has_options_in_its_keys(specs, gated, keys):
    assert [choice.key for choice in also_choosing(choose_metrics(specs), gated)] == keys


def test_the_same_options_in_another_spelling_are_refused():
    with pytest.raises(framegauge.InputError, match="named twice with the same options"):
        choose_metrics(f"vmaf:model=neg,{LONG_NEG}")
    with pytest.raises(framegauge.InputError, match="more than 16 times"):
        choose_metrics([f"blockiness:block={side}" for side in range(1, 18)])


def test_each_key_has_its_own_numbers_in_every_format(command, tmp_path):
    both = ["compare", *SHORT, "-m", "vmaf,vmaf:model=neg,psnr_const:x=0,psnr_const:x=1", "--format"]
    metrics = json.loads(command(*both, "json")[1])["metrics"]
    assert [metrics[key]["traces"]["vmaf"][:2] for key in ("vmaf", "vmaf:model=neg")] == [near(PLAIN), near(NEG)]
    first = next(csv.DictReader(io.StringIO(command(*both, "csv")[1])))
    assert [float(first[column]) for column in ("vmaf.vmaf", "vmaf:model=neg.vmaf")] == near([PLAIN[0], NEG[0]])
    first = json.loads(command(*both, "vmaf-json")[1])["frames"][0]["metrics"]
    assert [first["vmaf"], first["vmaf:model=neg"]] == near([PLAIN[0], NEG[0]])
    table = command(*both, "table", "--report", tmp_path / "report.html")[1]
    assert [line.split()[2] for line in table.splitlines() if line.startswith("psnr_const:x=")] == ["dB", "dB"]
    assert '"metric":"vmaf:model=neg"' in (tmp_path / "report.html").read_text().replace('": "', '":"')


def test_the_percentiles_are_of_the_frames_that_have_a_value():
    result = framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics="psnr,spectrum", align="none")
    assert None in result.metrics["spectrum"].traces["pd"]
    for key, main in (("psnr", "y"), ("spectrum", "pd")):
        metric = result.metrics[key]
        cuts = statistics.quantiles([v for v in metric.traces[main] if v is not None], n=100, method="inclusive")
        expected = [cuts[0], cuts[4], cuts[49], cuts[94]]
        assert [metric.values[name] for name in ("p1", "p5", "median", "p95")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gate", "code", "said"),
    [
        # The three frames have 38.570, 39.161 and 39.074, and under NEG 36.663, 37.214 and 37.119.
        ("vmaf.p5=38.6", 0, ""),
        ("vmaf.p5=38.7", 1, "vmaf.p5 is 38.62"),
        ("vmaf=38.9,vmaf.min=38.6", 1, "vmaf.min is 38.57"),
        ("vmaf.median=39", 0, ""),
        ("vmaf:model=neg=38", 1, "vmaf:model=neg is 3"),
        (f"{LONG_NEG}=36", 0, ""),
        (f"{LONG_NEG}.p95=37.3", 1, f"{LONG_NEG}.p95 is 37."),
        ("blockiness.p95=-1", 1, "over -1"),
        ("vmaf.p50=1", 2, "choose from p1, p5, median, p95, mean"),
        ("spectrum.p13=1", 2, "not pooled as 'p13'"),
    ],
)
def test_a_gate_names_a_key_and_a_pooling(command, gate, code, said):
    actual, _, err = command("compare", *SHORT, "-m", "vmaf", "--fail-under", gate)
    assert (actual, said in err) == (code, True), err


def test_a_fitted_model_maps_only_the_key_with_its_options():
    model = CUBIC | {"metric": "psnr_const", "options": {"x": 0}}
    result = framegauge.compare(*SHORT[:2], metrics="psnr_const,psnr_const:x=0", model=model, max_frames=2)
    assert [key for key, metric in result.metrics.items() if metric.model] == ["psnr_const:x=0"]


def test_keys_pass_from_a_batch_to_bd_rate_validate_and_fit(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    lines = ["src,pvs,encoder,mos"]
    for source in range(2):
        frames = carphone()[60 * source :][:2]
        write_video(f"{source}.y4m", frames)
        for crf in range(20, 44, 3):
            lines.append(f"{source}.y4m,{write_video(f'{source}-{crf}.mp4', frames, crf=crf)},e{crf % 2},{7 - crf / 9}")
    (tmp_path / "pairs.csv").write_text("\n".join(lines))
    batch = ["batch", "pairs.csv", "-m", f"vmaf,{LONG_NEG}", "--align", "none", "--format"]
    summary = json.loads(command(*batch, "json")[1])
    assert list(summary["metrics"]) == list(summary["bd"]) == ["vmaf", LONG_NEG]
    assert command(*batch, "csv", "-o", "scores.csv")[0] == 0
    assert command("bd-rate", "scores.csv", "--anchor", "e0", "--metric", LONG_NEG)[0] == 0
    assert set(framegauge.validate("scores.csv").metrics) == {"vmaf", LONG_NEG}
    for spec, key, model in (("vmaf:model=neg", LONG_NEG, "v0.6.1neg"), ("vmaf", "vmaf", "v0.6.1")):
        assert command("fit", "scores.csv", "--metric", spec, "-o", f"{model}.json")[0] == 0
        fitted = json.loads((tmp_path / f"{model}.json").read_text())
        assert fitted["options"]["model"] == model
        assert fitted["mapping"]["high"] == pytest.approx(max(row["scores"][key] for row in summary["rows"]))

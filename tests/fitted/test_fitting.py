import csv
import json

import numpy as np
import pytest

from framegauge import InputError
from framegauge.fitted.fitting import fit
from framegauge.fitted.predictor import find_predictor
from framegauge.metrics._pevq_opvq.mapping import COEFFICIENTS, predicted_dmos
from framegauge.stats.columns import Hints
from framegauge.stats.study import read_study
from framegauge_cli.main import run
from tests.support.clips import carphone, write_video
from tests.support.models import cubic_dmos, sigmoids_score

TOPS = {"luma": 25, "chroma": 10, "omitted": 50, "introduced": 40}


def fitted(rows, metric=None, constants=None, **options):
    """The fit, and its warnings as one text."""
    study = read_study(rows, None, Hints())
    found = fit(study, find_predictor(study, metric, None, constants), name="mine", **options)
    return found, "\n".join(study.remarks.warnings)


def indicators(count, seed):
    random = np.random.default_rng(seed)
    return [{name: random.uniform(0, top) for name, top in TOPS.items()} for _ in range(count)]


def table(clips, rating, metric="opvq", sources=3):
    return [
        {"name": f"c{i}", "src": i % sources, "mos": rating(**own)} | {f"{metric}.{k}": v for k, v in own.items()}
        for i, own in enumerate(clips)
    ]


def scores_of(model, clips):
    return np.array([predicted_dmos(own, model.mapping.coefficients) for own in clips])


def known(**own):
    return max(1, sigmoids_score(**own))


PSNR = [{"name": f"c{i}", "src": i % 4, "psnr": 20 + i / 2, "dmos": cubic_dmos(20 + i / 2)} for i in range(41)]


def test_a_known_cubic_is_recovered():
    found, warnings = fitted(PSNR)
    assert found.model.mapping.coefficients == pytest.approx((90, -60, 0, -20), abs=1e-8)
    assert (found.model.metric, found.model.scale, found.training.folds, warnings) == ("psnr", "DMOS", 4, "")


def test_known_sigmoids_are_recovered():
    found, _ = fitted(table(indicators(120, 1), known), "opvq")
    luma, unseen = found.model.mapping.terms["luma"], indicators(200, 2)
    assert (luma.weight, luma.alpha, luma.beta) == pytest.approx((3, 0.2, -3), rel=0.01)
    assert scores_of(found.model, unseen) == pytest.approx([known(**own) for own in unseen], abs=0.02)


def test_sigmoids_are_recovered_through_noise_on_a_scale_where_higher_is_worse():
    noise = np.random.default_rng(3)
    rows = table(indicators(150, 1), lambda **own: 125 - 25 * known(**own) + noise.normal(0, 5))
    found, _ = fitted(rows, "opvq", scale="100,0")
    unseen = indicators(200, 2)
    assert np.std(scores_of(found.model, unseen) - [known(**own) for own in unseen]) < 0.1  # half the noise
    assert found.training.cross_validated.rmse.value == pytest.approx(5, rel=0.2)
    with pytest.raises(InputError, match="these ratings fall with quality"):
        fitted(rows, "opvq", scale="0,100")


def test_damage_is_never_rewarded_even_where_the_ratings_reward_it():
    rows = table(indicators(60, 4), lambda luma, chroma, **_: 4 - luma / 10 + chroma / 10)
    found, _ = fitted(rows, "opvq")
    for name, top in TOPS.items():
        sweep = [dict.fromkeys(TOPS, 3) | {name: value} for value in np.linspace(0, 2 * top, 50)]
        assert np.diff(scores_of(found.model, sweep)).max() <= 0


def test_clips_without_freezes_leave_pevq_its_published_freeze_term_and_reveal_their_format():
    clips = [own | {"frame_repeat": 0} for own in indicators(60, 5)]
    rows = table(clips, known, "pevq")
    for row, own in zip(rows, clips, strict=True):
        row["pevq"] = float(predicted_dmos(own, COEFFICIENTS["cif"]))
    found, warnings = fitted(rows, "pevq")
    assert found.model.constants == "cif"
    assert found.model.mapping.coefficients.terms["frame_repeat"] == COEFFICIENTS["cif"].terms["frame_repeat"]
    assert "frame_repeat is the same for every clip, so the model keeps J.247's term" in warnings
    assert found.training.cross_validated.rmse.value < found.training.published.rmse.value


def test_cross_validation_leaves_out_whole_sources():
    # Two sources, on lines 1 apart: each is predicted by the other's line, and their joint fit lies between.
    rows = [{"name": f"{s}{x}", "src": s, "psnr": x, "mos": x / 10 + s} for s in (0, 1) for x in range(20, 30)]
    training = fitted(rows)[0].training
    assert training.cross_validated.rmse.value == pytest.approx(1)
    assert training.fitted.rmse.value == pytest.approx(np.sqrt(20 * 0.25 / 16))


def test_options_come_from_the_table_or_the_flag_or_are_the_defaults_with_a_warning():
    rows = [{"name": row["name"], "src": row["src"], "dmos": row["dmos"], "vmaf_score": row["psnr"]} for row in PSNR]
    assert "does not say how vmaf was measured" in fitted(rows)[1]
    found, warnings = fitted(rows, "vmaf:model=neg")
    assert (found.model.options["model"], warnings) == ("v0.6.1neg", "")
    recorded = [row | {"settings.vmaf": "model=4k_v0.6.1:engine=libvmaf"} for row in rows]
    assert fitted(recorded)[0].model.options.items() >= {"model": "4k_v0.6.1", "engine": "libvmaf"}.items()
    assert fitted(recorded, "vmaf:model=4k")[0].model.options["model"] == "4k_v0.6.1"
    with pytest.raises(InputError, match=r"its scores are of vmaf:model=4k_v0\.6\.1"):
        fitted(recorded, "vmaf:model=neg")


@pytest.mark.parametrize(
    ("rows", "metric", "words"),
    [
        ([row | {"src": "a"} for row in PSNR], None, "has one source"),
        ([row | {"src": None} for row in PSNR], None, "--source-column"),
        ([row | {"ssim": row["psnr"]} for row in PSNR], None, "name the metric to fit"),
        (PSNR, "opvq", "has no column 'opvq.luma'"),
        (PSNR, "psrn", "unknown metric 'psrn'"),
        (table(indicators(15, 1), known), "opvq", "has 13 parameters"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_cause(rows, metric, words):
    with pytest.raises(InputError, match=words):
        fitted(rows, metric)


def test_from_a_batch_to_a_model_and_back_on_the_command_line(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    lines = ["src,pvs,mos"]
    for source in range(2):
        frames = carphone()[60 * source :][:2]
        write_video(f"{source}.y4m", frames)
        for crf in range(20, 50, 2):
            lines.append(f"{source}.y4m,{write_video(f'{source}-{crf}.mp4', frames, crf=crf)},{7 - crf / 9}")
    (tmp_path / "pairs.csv").write_text("\n".join(lines))
    batch = "batch pairs.csv -m opvq:colour_correction=false --align none --format csv -o scores.csv"
    assert run(batch.split()) == run(["fit", "scores.csv", "-o", "lab.json"]) == 0
    assert "cross-validated, 2 folds" in capsys.readouterr().out
    model = json.loads((tmp_path / "lab.json").read_text())
    assert (model["name"], model["constants"], model["options"]["colour_correction"]) == ("lab", "qcif", False)

    assert run([*batch.split(), "--model", "lab.json"]) == 0
    rows = list(csv.DictReader((tmp_path / "scores.csv").read_text().splitlines()))
    errors = np.array([float(row["opvq"]) - float(row["mos"]) for row in rows])
    assert np.sqrt(errors @ errors / (30 - 13)) == pytest.approx(model["training"]["fitted"]["rmse"]["value"])
    assert np.abs(errors).max() < 0.4

    gate = ["compare", "0.y4m", "0-30.mp4", "--align", "none", "-m", "psnr", "--model", "lab.json", "--fail-under"]
    assert [run([*gate, f"opvq={float(rows[5]['opvq']) + margin}"]) for margin in (-0.001, 0.001)] == [0, 1]
    assert "model: lab (" in capsys.readouterr().out

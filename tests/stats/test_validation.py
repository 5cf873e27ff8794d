import json

import numpy as np
import pytest
from scipy import stats

import framegauge
from framegauge import InputError
from framegauge.text import to_csv
from framegauge_cli.main import run

RANDOM = np.random.default_rng(4)
MOS = RANDOM.uniform(1, 5, 60)
SCORES = {
    "good": 25 + 4 * MOS + RANDOM.normal(0, 1, 60),
    "as_good": 100 - 20 * MOS + RANDOM.normal(0, 5, 60),
    "poor": MOS + RANDOM.normal(0, 1.2, 60),
}
RATED = [{"name": f"c{i}.avi", "src": i // 6, "hrc": f"h{i % 6}", "mos": MOS[i], "ci": 0.3} for i in range(60)]
SCORED = [{"pvs": f"c{i}.avi"} | {name: own[i] for name, own in SCORES.items()} for i in range(60)]


def write(path, rows):
    path.write_text(to_csv([list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]), newline="")
    return path


@pytest.mark.parametrize("name", ["good", "as_good"])
def test_the_figures_are_those_of_numpys_cubic_and_scipys_statistics(name):
    found = framegauge.validate(SCORED[::-1], RATED).metrics[name]
    predicted = np.polyval(np.polyfit(SCORES[name], MOS, 3), SCORES[name])
    assert [point.predicted for point in found.points] == pytest.approx(predicted)
    assert found.pearson.value == pytest.approx(stats.pearsonr(predicted, MOS)[0])
    assert found.spearman == pytest.approx(abs(stats.spearmanr(SCORES[name], MOS)[0]))
    assert found.rmse.value == pytest.approx(np.sqrt(np.sum((predicted - MOS) ** 2) / 56))
    assert [point.outlier for point in found.points] == list(abs(predicted - MOS) > 0.3)
    assert found.outlier_ratio.value == np.mean(abs(predicted - MOS) > 0.3)
    means = [values.reshape(10, 6).mean(axis=0) for values in (predicted, MOS)]
    assert [mean.predicted for mean in found.per_hrc.means] == pytest.approx(means[0])
    assert found.per_hrc.pearson.value == pytest.approx(stats.pearsonr(*means)[0])
    assert found.per_hrc.rmse == pytest.approx(np.sqrt(np.mean((means[0] - means[1]) ** 2)))


def test_metrics_with_the_same_noise_are_tied_and_a_noisy_one_is_not():
    metrics = framegauge.validate(SCORED, RATED).metrics
    assert list(metrics)[-1] == "poor"
    assert {name: len(metric.tied_with_best) for name, metric in metrics.items()} == {
        "good": 3,
        "as_good": 3,
        "poor": 0,
    }


def test_one_table_may_hold_both_and_its_facts_are_no_metrics():
    both = [
        rated | scored | {"bitrate_kbps": i, "CRF": i}
        for i, (rated, scored) in enumerate(zip(RATED, SCORED, strict=True))
    ]
    assert framegauge.validate(both).metrics == framegauge.validate(SCORED, RATED).metrics


def test_of_a_batchs_table_only_the_scores_are_judged_unless_a_value_is_named():
    rows = [
        {"pvs": row["pvs"], "take": i, "coverage": 1, "psnr": row["good"], "psnr.cb": row["poor"], "state": "finished"}
        for i, row in enumerate(SCORED)
    ]
    assert list(framegauge.validate(rows, RATED).metrics) == ["psnr"]
    assert list(framegauge.validate(rows, RATED, metrics="psnr.cb,PSNR").metrics) == ["psnr", "psnr.cb"]


def test_dmos_among_the_scores_is_the_metric_unless_it_repeats_the_ratings():
    rated = [{"name": row["name"], "dmos": row["mos"]} for row in RATED]
    ours = [{"pvs": row["pvs"], "dmos": row["poor"], "psnr": row["good"]} for row in SCORED]
    assert framegauge.validate(ours, rated).metrics["dmos"].spearman == pytest.approx(
        stats.spearmanr(SCORES["poor"], MOS)[0]
    )
    repeated = [row | {"dmos": mos} for row, mos in zip(ours, MOS, strict=True)]
    assert list(framegauge.validate(repeated, rated).metrics) == ["psnr"]


@pytest.mark.parametrize("named", [None, "dmos", "DMOS", "label.dmos"])
def test_a_batchs_table_may_hold_our_dmos_beside_a_manifests(named):
    rows = [
        {
            "pvs": row["pvs"],
            "label.dmos": mos,
            "coverage": 1,
            "state": "finished",
            "dmos": row["poor"],
            "dmos.picture": 3,
        }
        for row, mos in zip(SCORED, MOS, strict=True)
    ]
    (judged,) = framegauge.validate(rows, subjective_column=named).metrics.values()
    assert judged.spearman == pytest.approx(stats.spearmanr(SCORES["poor"], MOS)[0])


def test_every_row_that_takes_no_part_is_listed_with_its_reason():
    scored = [SCORED[0] | {"pvs": "stray.avi"}, {"pvs": "c1.avi"}, SCORED[2] | {"poor": None}, *SCORED[3:]]
    validation = framegauge.validate(scored, RATED)
    assert [tuple(vars(row).values()) for row in validation.left_out] == [
        ("scores", 1, "stray.avi", "is not in ratings"),
        ("ratings", 1, "c0.avi", "is not in scores"),
        ("scores", 2, "c1.avi", "has no score"),
        ("scores", 3, "c2.avi", "has no poor"),
    ]
    assert (validation.metrics["good"].pearson.n, validation.metrics["poor"].pearson.n) == (58, 57)
    assert "different clips" in validation.warnings[0]


def test_a_hidden_references_infinite_psnr_is_no_obstacle(tmp_path):
    rows = [{"src": "a", "hrc": f"x{i}", "mos": i, "psnr": 30 + i} for i in range(5)]
    path = write(tmp_path / "both.csv", [*rows, {"src": "a", "hrc": "ref", "mos": 5, "psnr": "inf"}])
    assert framegauge.validate(path).metrics["psnr"].pearson.value == pytest.approx(1)


def test_an_unscored_hidden_reference_is_known_by_its_sources_file_name():
    scored = [{"src": f"{s}.y4m", "pvs": f"out/{s}_q{q}.mp4", "psnr": 40 - q} for s in "ab" for q in range(1, 4)]
    rated = [{"video": f"{s}_q{q}", "mos": 4 - q} for s in "ab" for q in range(1, 4)]
    ratings = framegauge.validate(scored, [*rated, {"video": "a", "mos": 4}, {"video": "b", "mos": 4.5}]).ratings
    assert [(r.hrc, r.subjective) for r in ratings[::3]] == [("q1", 4), ("q1", 3.5)]


def test_a_row_of_group_names_above_the_header_is_passed_over(tmp_path):
    path = write(tmp_path / "scores.csv", [{"pvs": row["pvs"], "good": row["good"]} for row in SCORED])
    path.write_text(f"Files,Results\n{path.read_text()}")
    assert framegauge.validate(path, RATED).metrics["good"].pearson.n == 60


@pytest.mark.parametrize("turned", [False, True])
def test_viewers_may_go_by_their_names_across_or_down(turned):
    votes = {viewer: [min(i + bias, 5) for i in range(6)] for viewer, bias in (("ann", 0), ("bo", 1), ("cy", 2))}
    if turned:
        rated = [{"viewer": viewer} | {f"c{i}": own[i] for i in range(6)} for viewer, own in votes.items()]
    else:
        rated = [{"name": f"c{i}"} | {viewer: own[i] for viewer, own in votes.items()} for i in range(6)]
    ratings = framegauge.validate(SCORED[:6], rated).ratings
    assert [rating.subjective for rating in ratings] == pytest.approx([1, 2, 3, 4, 14 / 3, 5])


def test_a_constant_metric_is_left_out_with_a_warning_or_refused_by_name():
    scored = [row | {"flat": 100} for row in SCORED]
    assert "flat is the same for every clip" in framegauge.validate(scored, RATED).warnings[0]
    with pytest.raises(InputError, match="flat is the same"):
        framegauge.validate(scored, RATED, metrics=["flat"])


@pytest.mark.parametrize(
    ("scored", "options", "words"),
    [
        (SCORED[:4], {}, "has 4 rated clips, and the cubic fit needs 5"),
        ([row | {"pvs": "x" + row["pvs"]} for row in SCORED], {}, "no clip is in both tables"),
        ([*SCORED[1:], SCORED[0] | {"good": 1.7e308}], {}, "row 60: good is 1.7e.308, which is too large"),
        (SCORED, {"metrics": "vmaf"}, "has no column 'vmaf'"),
        (SCORED, {"hrc_column": "kind"}, "has no column 'kind'"),
        ([*SCORED, SCORED[0] | {"good": 1}], {}, "row 61: 'c0.avi' has another good in row 1"),
    ],
)
def test_what_cannot_be_judged_is_refused_with_the_cause(scored, options, words):
    with pytest.raises(InputError, match=words):
        framegauge.validate(scored, RATED, **options)


def test_the_command_prints_a_table_or_the_librarys_json(tmp_path, capsys):
    paths = write(tmp_path / "scores.csv", SCORED[1:]), write(tmp_path / "ratings.csv", RATED)
    expected = framegauge.validate(*paths, source_column="hrc")
    assert run(["validate", *map(str, paths), "--each-hrc"]) == 0
    table = capsys.readouterr()
    assert run(["validate", *map(str, paths), "--format", "json", "--source-column", "hrc"]) == 0
    document = capsys.readouterr()
    line = next(line for line in table.out.splitlines() if line.startswith("good"))
    assert f"{expected.metrics['good'].pearson.value:.3f}" in line
    assert line.count("*") == 3
    assert "\nh5 " in table.out
    assert "c0.avi  is not in scores.csv" in table.out
    assert json.loads(document.out) == json.loads(expected.to_json())
    assert "left out: ratings.csv, row 2: c0.avi" in document.err

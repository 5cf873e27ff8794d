"""Ignoring an area is no way round the rule that leaving something out never improves a verdict."""

import json

import pytest

from framegauge import Client, compare
from framegauge.batch.summary import Summary
from framegauge.verdict import unranked_results
from tests.support.broken import write_manifest
from tests.support.services.service import Service

LOGO, CLOCK, MOST = "120,8,44,34", "8,8,40,16", "0,0,176,100"


@pytest.mark.parametrize(
    ("flags", "status"),
    [(f"--ignore {LOGO} --ignore {CLOCK}", 0), (f"--ignore {MOST}", 1), (f"--ignore {MOST} --min-coverage 0.3", 0)],
)
def test_a_gate_takes_an_overlay_but_not_most_of_the_picture(cli, flags, status):
    code, _, errors = cli(f"compare src.y4m whole-22.mp4 --fail-under psnr=30 {flags}")
    assert (code, "it ignores 69.4% of the picture, over 25%" in errors) == (status, bool(status))


@pytest.mark.parametrize(
    ("ignored", "ranked"),
    [
        ([[LOGO, CLOCK], [CLOCK, LOGO]], [True, True]),
        ([None, LOGO], [True, False]),
        ([LOGO, [LOGO, CLOCK]], [True, False]),
        ([LOGO, CLOCK], [False, False]),
    ],
)
def test_a_result_that_ignores_what_a_rival_is_scored_on_is_not_ranked(broken, ignored, ranked):
    results = [compare(broken / "src.y4m", broken / "whole-22.mp4", metrics="psnr", ignore=it) for it in ignored]
    assert [not reasons for reasons in unranked_results(results, [None, None])] == ranked


def test_a_night_that_starts_to_ignore_an_area_is_not_compared(cli, broken):
    write_manifest(broken / "pairs.csv", x264="whole")
    for name, flags in (("before", ""), ("after", f"--ignore {LOGO}")):
        assert cli(f"batch pairs.csv --format json -o {name}.json {flags}")[0] == 0
    changes = json.loads(cli("diff before.json after.json --format json")[1])
    assert {row["verdict"] for row in changes["rows"]} == {"not_comparable"}


def test_jobs_forms_and_batches_on_the_service_ignore_as_this_machine_does(cli, broken, tmp_path):
    pair, areas = (broken / "src.y4m", broken / "whole-22.mp4"), [LOGO, CLOCK]
    expected = compare(*pair, metrics="psnr", ignore=areas)
    write_manifest(broken / "pairs.csv", x264="whole")
    with Service(tmp_path / "service", backend="numpy") as service, Client(service.url) as client:
        files = {side: (path.name, path.read_bytes()) for side, path in zip(("src", "pvs"), pair, strict=True)}
        posted = service.http.post("/v1/jobs", files=files, data={"metrics": "psnr", "ignore": areas}).json()
        jobs = posted["id"], client.submit(*pair, metrics="psnr", ignore=areas)["id"]
        results = [client.wait(job) for job in jobs]
        refused = service.http.post("/v1/jobs", files=files, data={"ignore": "1,2,3"})
        out = cli(f"batch pairs.csv --format json --server {service.url} --ignore {LOGO} --ignore {CLOCK}")[1]
    assert [(it.scores, it.alignment) for it in results] == [(expected.scores, expected.alignment)] * 2
    assert (refused.status_code, "X,Y,W,H" in refused.text) == (422, True)
    row = Summary.from_dict(json.loads(out)).rows[0]
    assert (row.scores, row.ignored) == (expected.scores, expected.alignment.ignored)

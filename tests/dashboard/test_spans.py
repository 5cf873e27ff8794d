"""Shots, segments and what each frame cost, in a report and on the dashboard."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from framegauge_cli.main import run
from tests.support.ladders import PACKAGINGS, encodes, packaged
from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted

CHART = "Quality over time"


def expect_shots_and_costs(page, result):
    ranked = sorted((1, 2), key=lambda shot: result["shots"][shot - 1]["scores"]["psnr"])
    expect(column(page, "Worst shots", 0)).to_have_text(list(map(str, ranked)))
    _, sizes, types = plotted(page, CHART)
    assert sizes["y"] == result["traces"]["frame_size"]
    assert ["BPI"[place] for place in types["y"]] == result["traces"]["frame_type"]
    [cuts] = [shape["path"] for shape in plotted(page, CHART, "layout")["shapes"] if shape["name"] == "cut"]
    assert {step.split(",")[0] for step in cuts.split("M")[1:]} == {"29.5"}


def test_a_ladders_report_has_its_rates_and_each_rungs_shots_and_segments(report_page, tmp_path):
    page, (src, rungs) = report_page, encodes(tmp_path)
    master = packaged(rungs, tmp_path / "out", PACKAGINGS["ts"])
    media, name = master.parent / "v1" / "index.m3u8", HOSTILE.replace("%", "")
    media.with_name("index1.ts").rename(media.with_name(name))
    media.write_text(media.read_text().replace("index1.ts", name))
    flags = ["-m", "psnr", "--format", "json", "-o", "out.json", "--report", "report.html"]
    assert run(["compare", str(src), str(master), *flags]) == 0
    results = json.loads(Path("out.json").read_text())
    page.visit()
    for place, rate in enumerate(("peak_kbps", "peak_sent_kbps", "declared_kbps"), 2):
        expect(column(page, "Results", place)).to_have_count(2)
        shown = list(map(float, column(page, "Results", place).all_inner_texts()))
        assert shown == pytest.approx([one["rendition"][rate] for one in results], abs=0.051)
    ranked = sorted(results[1]["segments"], key=lambda segment: segment["scores"]["psnr"])
    expect(column(page, "Results", 6).last).to_contain_text(ranked[0]["name"])

    page.get_by_role("link", name="v1/index.m3u8").click()
    expect(column(page, "Worst segments", 0)).to_have_text([segment["name"] for segment in ranked])
    expect_shots_and_costs(page, results[1])
    page.get_by_role("row", name="index2.ts").get_by_role("button").click()
    page.wait_for_function("() => document.querySelector('.js-plotly-plot').layout.xaxis.range[0] > 40")
    assert_no_markup_got_in(page)


@pytest.mark.parametrize("is_long", [False, True])
def test_the_dashboard_marks_the_cuts_and_lists_the_worst_shots(page, service, tmp_path, is_long):
    src, rungs = encodes(tmp_path)
    job = service.wait(service.submit(src, rungs[0], metrics="psnr")["id"])
    if is_long:  # so that its lists are fetched one by one
        page.route(f"**/v1/jobs/{job['id']}", lambda route: route.fulfill(json=job | {"frames": 9999}))
    page.visit(f"#/jobs/{job['id']}")
    expect_shots_and_costs(page, service.http.get(f"/v1/jobs/{job['id']}/result").json())
    assert any("traces=frame_type" in address for address in page.addresses) == is_long

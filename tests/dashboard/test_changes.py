"""Two batches compared, and results picked from a batch."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from framegauge_cli.main import run
from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted, point_at
from tests.support.services.jobs import upload

CURVES = "by Bit rate"
RATES = (100, 200)


def batch(service, name, src, encodes, cost=1.0, **labels):
    """Of two encodes of one clip, at stated rates."""
    pairs = [
        {"src": src, "clip": HOSTILE, "pvs": pvs, "pvs_name": f"{HOSTILE}{rate}", "bitrate_kbps": cost * rate}
        for pvs, rate in zip(encodes, RATES, strict=True)
    ]
    asked = {
        "name": name,
        "labels": labels,
        "metrics": "psnr",
        "max_frames": 4,
        "pairs": [p | {"labels": {"encoder": "x"}} for p in pairs],
    }
    path = f"/v1/batches/{service.http.post('/v1/batches', json=asked).json()['id']}"
    service.until(lambda: service.http.get(path).json()["state"] == "finished", "the batch finished")
    return path.rpartition("/")[2]


def test_two_batches_give_bd_rates_and_worse_rows_unless_their_source_changed(page, service, clips):
    src, pvs = (upload(service, path.name, path.read_bytes()) for path in clips)
    earlier, later = batch(service, "Monday", src, [pvs, src]), batch(service, HOSTILE, src, [pvs, src], cost=1.25)
    page.visit("#/batches")
    for name in (HOSTILE, "Monday"):
        page.get_by_role("checkbox", name=f"Pick {name}").check()
    page.get_by_role("link", name="Compare batches").click()
    expect(page).to_have_url(re.compile(f"#/batches/{earlier},{later}$"))
    expect(column(page, "BD-rate", 2)).to_have_text(HOSTILE)
    expect(column(page, "BD-rate", 3)).to_have_text("+25.00%")
    expect(column(page, "Rows that got worse", 2)).to_have_text(["+25.00%100.00 → 125.00", "+25.00%200.00 → 250.00"])
    assert_no_markup_got_in(page)
    page.get_by_role("link", name=f"{HOSTILE}100").click()
    expect(column(page, "Results", 0)).to_have_text([f"{HOSTILE}100 (1)", f"{HOSTILE}100 (2)"])
    expect(column(page, "Results", 1)).to_have_text(["★ 100.0", "125.0"])

    page.visit(f"#/batches/{earlier},{batch(service, 'Another source', pvs, [src, pvs])}")
    changed = re.compile(f"source file was {src[:12]} and is {pvs[:12]}")
    expect(column(page, "Rows that are not comparable", 2)).to_have_text([changed] * 2)
    expect(column(page, "BD-rate", 3)).to_have_text("–")


def test_nights_are_found_by_name_and_label_and_have_a_trend_and_overlaid_curves(page, service, clips):
    src, pvs = (upload(service, path.name, path.read_bytes()) for path in clips)
    name, costs = f"nightly {HOSTILE}", {"1": 1.0, "2": 0.8, HOSTILE: 1.2}
    ids = [batch(service, name, src, [pvs, src], cost, build=build, branch="main") for build, cost in costs.items()]
    batch(service, "weekly", src, [pvs, src], build="2")
    page.visit("#/batches")
    page.get_by_label("Label, as key=value").fill("build=2")
    expect(column(page, "Batches", 0)).to_have_text(["weekly", name])
    page.get_by_label("Filter by name").fill("NIGHT")
    expect(column(page, "Batches", 0)).to_have_text([name])
    page.get_by_role("link", name=name).click()
    page.get_by_role("button", name="Changes").click()
    expect(page).to_have_url(re.compile(f"#/batches/{ids[0]},{ids[1]}$"))

    page.get_by_role("link", name="Trend").click()
    expect(column(page, "Nights", 0)).to_have_text([f"build={build}" for build in reversed(costs)])
    expect(column(page, "Nights", 2)).to_have_text(["+20.00%", "−20.00%", "0.00%"])
    assert plotted(page, "BD-rate by psnr")[0]["y"] == pytest.approx([0, -20, 20])
    expect(page.locator(".xtick text").last).to_have_text(f"build={HOSTILE[:10]}…")
    expect(page.locator(".xtick text").last).to_have_css("opacity", "1")
    where = point_at(page, "BD-rate by psnr", 2, 20)
    assert_no_markup_got_in(page)
    page.mouse.click(*where)

    expect(page.locator(".legendtext")).to_have_text(["build=2", f"build={HOSTILE}"])
    assert [trace["x"] for trace in plotted(page, CURVES)] == [[80, 160], [120, 240]]
    expect(column(page, "Rows that got worse", 4)).to_have_text(["+50.00%"] * 2)
    assert_no_markup_got_in(page)


def test_points_of_a_curve_and_rows_of_its_table_are_picked_together(page, service, clips):
    src, pvs = (upload(service, path.name, path.read_bytes()) for path in clips)
    page.visit(f"#/batches/{batch(service, 'Monday', src, [pvs, src])}")
    page.get_by_role("button", name="Pick", exact=True).click()
    [curve] = plotted(page, CURVES)
    page.mouse.click(*point_at(page, CURVES, curve["x"][1], curve["y"][1]))
    expect(page.get_by_role("checkbox", name=f"Pick {HOSTILE}200")).to_be_checked()
    page.get_by_role("checkbox", name=f"Pick {HOSTILE}100").check()
    page.get_by_role("link", name="Compare side by side").click()
    expect(column(page, "Results", 0)).to_have_text([f"{HOSTILE}200", f"{HOSTILE}100"])


def test_a_sweeps_report_sets_its_rows_side_by_side_and_two_sweeps_have_a_report(report_page, clips):
    page, flags = report_page, ["-m", "psnr", "--max-frames", "4", "--format", "json", "--report", "report.html"]
    for output, encoder in (("before.json", "libx264"), ("after.json", "libx264:preset=ultrafast")):
        assert run(["sweep", str(clips[0]), "-e", f"{encoder}:qp=24,36", "-o", output, *flags]) == 0
    page.visit()
    for box in page.get_by_role("checkbox").all():
        box.check()
    page.get_by_role("link", name="Compare side by side").click()
    page.get_by_role("region", name="Where they differ most").get_by_role("button").first.click()
    expect(page.get_by_alt_text("Frame of")).to_have_count(2)

    Path("after.json").rename(f"{HOSTILE}.json")
    assert run(["diff", "before.json", f"{HOSTILE}.json", "--report", "report.html"]) == 0
    page.goto("about:blank")
    page.visit()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{HOSTILE}.json against before.json")
    expect(column(page, "BD-rate", 3)).to_have_text(re.compile(r"^\+\d\d"))
    expect(column(page, "Rows that got worse", 0)).to_have_count(2)
    expect(page.locator(".legendtext")).to_have_text(["earlier", "later"])
    assert_no_markup_got_in(page)

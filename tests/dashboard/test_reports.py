"""`--report`, opened from its file."""

import json
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from framegauge.report import contents
from framegauge_cli.main import run
from tests.dashboard.pair import KEY, SHOWN
from tests.support.cli import framegauge
from tests.support.clips import BIKES, read_planes, write_video
from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted, point_at
from tests.support.services.service import environment


def reported(page, *arguments):
    """The command's JSON, with its report open in `page`."""
    assert run([*map(str, arguments), "--format", "json", "-o", "out.json", "--report", "report.html"]) == 0
    page.visit()
    return json.loads(Path("out.json").read_text())


def expect_worst_frame(page):
    page.get_by_role("button", name="View frames").click()
    expect(page.get_by_alt_text("Processed frame")).to_be_visible()


def test_a_comparison_with_a_plugin_and_a_hostile_name_has_its_charts_and_worst_frames(report_page, service, clips):
    page, pvs = report_page, shutil.copy(clips[1], f"{HOSTILE}.mp4")
    flags = ["-m", "mean_error", "--format", "json", "--report", "report.html"]
    done = framegauge("compare", clips[0], pvs, clips[0], *flags, env=environment(service._env, backend="numpy"))
    [trace] = json.loads(done.stdout)[0]["metrics"]["mean_error"]["traces"].values()
    page.visit()
    expect(column(page, "Results", 0)).to_have_text([pvs, clips[0].name])
    page.get_by_role("link", name=pvs).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(pvs)
    expect(page.get_by_role("region", name="mean_error")).to_contain_text("Lower is better")
    assert plotted(page, "Quality over time")[0]["y"] == trace

    page.get_by_role("region", name="Worst moments").get_by_role("button").first.click()
    worst = trace.index(max(trace))
    expect(page.get_by_text(f"Source · frame {SHOWN[worst]}", exact=True)).to_be_visible()
    page.keyboard.press("ArrowLeft" if worst > len(SHOWN) / 2 else "ArrowRight")
    expect(page.get_by_text(f"Processed · frame {worst}", exact=True)).to_be_hidden()
    assert_no_markup_got_in(page)


def test_a_frame_that_does_not_fit_is_shown_as_a_detail_that_fills_the_stage(report_page, monkeypatch):
    monkeypatch.setattr(contents, "CLIP_BYTES", 0)
    monkeypatch.setattr(contents, "LEAST_PICTURE_BYTES", 100_000)
    pvs = write_video(Path("pvs.mp4"), read_planes(BIKES, 2), crf=40)
    reported(report_page, "compare", BIKES, pvs, "-m", "psnr", "--align", "none", "--max-frames", 2)
    expect_worst_frame(report_page)
    width, height = map(int, re.findall(r"\d+", report_page.get_by_text("Detail: ").inner_text())[:2])
    picture, stage = report_page.get_by_alt_text("Processed frame"), report_page.locator(".stage").bounding_box()
    assert picture.evaluate("image => [image.naturalWidth, image.naturalHeight]") == [width, height]
    assert width < 640
    box = picture.bounding_box()
    assert max(box[side] / stage[side] for side in ("width", "height")) == pytest.approx(1, abs=0.01)
    assert box["x"] + box["width"] / 2 == pytest.approx(stage["x"] + stage["width"] / 2, abs=2)


def test_a_batch_with_a_hostile_label_links_its_pairs_to_results_with_frames(report_page, clips):
    label = f"</script>{HOSTILE}<a href='//elsewhere'>x</a>"
    Path("pairs.json").write_text(json.dumps([{"src": str(clips[0]), "pvs": str(clips[1]), "encoder": label}]))
    summary = reported(report_page, "batch", "pairs.json", "-m", "psnr", "--max-frames", 4)
    assert summary["rows"][0]["result"] is None
    expect(report_page.locator(".legendtext")).to_have_text(label)
    assert_no_markup_got_in(report_page)
    report_page.get_by_role("link", name=clips[1].name).click()
    expect_worst_frame(report_page)


def test_a_sweep_has_artefact_profiles_and_frames_of_encodes_that_it_does_not_keep(report_page):
    assert run(["pattern", "radial", "--size", "128x128", "-o", "radial.png"]) == 0
    summary = reported(report_page, "sweep", "radial.png", "-e", "mjpeg:q=4,20", "-m", "blockiness")
    profile = summary["profiles"][0]
    assert plotted(report_page, profile["title"])[0]["y"] == [point["value"] for point in profile["points"]]
    report_page.get_by_role("link", name=summary["rows"][1]["pvs"]).click()
    expect_worst_frame(report_page)
    assert [path for path in Path("cache").rglob("*") if path.is_file()] == []


def test_a_sweep_on_the_service_has_its_curves_and_frames(report_page, service, clips, monkeypatch):
    monkeypatch.setenv("FRAMEGAUGE_API_KEY", KEY)
    flags = ["-m", "psnr", "--max-frames", 4, "--server", service.url]
    summary = reported(report_page, "sweep", clips[0], "-e", "mpeg4:q=4,20", *flags)
    assert plotted(report_page, "by Bit rate")[0]["x"] == sorted(row["bitrate_kbps"] for row in summary["rows"])
    report_page.get_by_role("link", name=summary["rows"][1]["pvs"]).click()
    expect_worst_frame(report_page)


def test_a_validation_has_a_scatter_plot_with_its_fit(report_page):
    rows = [f"{HOSTILE.replace(chr(34), '')}{x},{30 + x},{1 + x**3 / 250}" for x in range(11)]
    Path("scores.csv").write_text("\n".join(["name,psnr,mos", *rows]))
    reported(report_page, "validate", "scores.csv")
    expect(column(report_page, "Agreement", 2)).to_contain_text("1.000")
    clips, _, fit = plotted(report_page, "MOS against psnr")
    assert sorted(clips["x"]) == list(range(30, 41))
    assert fit["y"] == pytest.approx([1 + (x - 30) ** 3 / 250 for x in fit["x"]], abs=1e-6)
    point_at(report_page, "MOS against psnr", 35, 1.5)
    expect(report_page.locator(".hovertext")).to_contain_text("<b>&amp;%{x}")
    assert_no_markup_got_in(report_page)

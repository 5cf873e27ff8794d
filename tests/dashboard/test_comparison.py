import csv
import json
import re

import numpy as np
from playwright.sync_api import expect

from tests.dashboard.pair import KEY, SHOWN
from tests.support.clips import read_planes
from tests.support.patterns import still, through_pillow
from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted, point_at, refusals

TRACES = "Quality over time"


def expect_frames(page, frame):
    expect(page.get_by_text(f"Processed · frame {frame}", exact=True)).to_be_visible()
    expect(page.get_by_text(f"Source · frame {SHOWN[frame]}", exact=True)).to_be_visible()
    expect(page).to_have_url(re.compile(f"/frames/{frame}$"))


def test_from_the_key_and_the_upload_to_the_frames_and_the_downloads(page, service, clips):
    page.evaluate("sessionStorage.clear()")
    page.visit("#/submit")
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("That key was not accepted.")
    assert refusals(page, 401) == 1
    page.get_by_label("API key").fill(KEY)
    page.keyboard.press("Enter")

    page.get_by_role("button", name="Measure").click()
    expect(page.get_by_role("alert")).to_contain_text("“Source” needs a file")
    page.get_by_label("Source", exact=True).set_input_files(clips[0])
    page.get_by_label("Processed", exact=True).set_input_files(clips[1])
    for name in ("vmaf", "mean_error"):
        page.get_by_role("checkbox", name=re.compile(f"^{name}")).check()
    page.get_by_text("Alignment, raw video").click()
    page.get_by_label("mean_error: power").fill("2")
    page.get_by_role("button", name="Measure").click()

    ratings = ("dmos", "pevq", "psytechnics", "vmaf")
    expect(page.locator(".gauge h2")).to_have_text([re.compile(f"^{name}") for name in ratings])
    result = service.result(page.url.rpartition("/")[2])
    for name in ratings:
        expect(page.get_by_role("region", name=name)).to_contain_text(f"{result['metrics'][name]['score']:.2f}")
    expect(page.get_by_role("list", name="Warnings")).to_contain_text("The processed video is frozen for 5 frames")
    expect(column(page, "Events", 2)).to_have_text(["3 source frames dropped", "Frozen for 5 frames"])
    assert [shape["name"] for shape in plotted(page, TRACES, "layout")["shapes"]] == ["drop", "freeze"]
    assert plotted(page, TRACES)[0]["y"] == result["metrics"]["dmos"]["traces"]["dmos"]
    expect(page.get_by_role("region", name="Worst moments")).to_contain_text("rated worst by dmos")
    assert plotted(page, "Alignment map")[0]["y"] == SHOWN
    assert plotted(page, "Radial spectra")[0]["y"] == result["metrics"]["spectrum"]["series"]["src"][1:]

    assert result["metrics"]["mean_error"]["options"] == {"power": 2}
    expect(page.get_by_role("region", name="mean_error")).to_contain_text(re.compile("Lower is better.*%"))
    adder = page.get_by_label("Add a trace")
    adder.select_option(adder.locator("option", has_text="mean_error").get_attribute("value"))
    assert [plotted(page, TRACES)[-3]["y"]] == list(result["metrics"]["mean_error"]["traces"].values())

    page.mouse.click(*point_at(page, TRACES, 14, result["metrics"]["dmos"]["traces"]["dmos"][14]))
    expect_frames(page, 14)
    assert page.get_by_alt_text("Source frame").evaluate("image => image.naturalWidth") == 176
    page.keyboard.press("Escape")

    with page.expect_download() as download:
        page.get_by_role("button", name="JSON").click()
    assert json.loads(download.value.path().read_text()) == result
    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    assert [int(row["src_frame"]) for row in csv.DictReader(download.value.path().read_text().splitlines())] == SHOWN


def test_the_frame_view_has_its_own_address_and_works_by_keyboard(page, job):
    page.visit(f"#/jobs/{job}/frames/9")
    expect_frames(page, 9)
    for key, frame in (("ArrowRight", 10), ("Shift+ArrowRight", 20), ("ArrowRight", 21), ("End", len(SHOWN) - 1)):
        page.keyboard.press(key)
        expect_frames(page, frame)

    heat_map = page.get_by_alt_text("Heat map")
    expect(heat_map).to_be_hidden()
    page.keyboard.press("4")
    expect(heat_map).to_be_visible()
    expect(page.get_by_text("Luma error in 8-bit levels")).to_be_visible()
    fitted = heat_map.bounding_box()["width"]
    page.keyboard.press("+")
    assert round(heat_map.bounding_box()["width"] / fitted, 2) == 2

    page.keyboard.press("1")
    wipe = page.get_by_role("slider")
    wipe.press("ArrowLeft")
    expect(wipe).to_have_attribute("aria-valuenow", "45")
    expect_frames(page, len(SHOWN) - 1)
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()
    expect(page).to_have_url(re.compile(f"{job}$"))


def test_the_first_worst_moment_opens_the_frame_with_the_most_error(page, job, clips):
    src, pvs = map(read_planes, clips)
    errors = [np.square(src[shown][0] - frame[0].astype(float)).mean() for shown, frame in zip(SHOWN, pvs, strict=True)]
    page.visit(f"#/jobs/{job}")
    page.get_by_role("region", name="Worst moments").get_by_role("button").first.click()
    expect_frames(page, int(np.argmax(errors)))


def test_a_narrow_dark_window_needs_no_sideways_scrolling(page, job):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    for address, landmark in (("#/jobs", "Recent jobs"), ("#/submit", "Metrics"), (f"#/jobs/{job}", TRACES)):
        page.visit(address)
        expect(page.get_by_role("heading", name=landmark)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    dark = plotted(page, TRACES)[0]["line"]["color"]
    page.get_by_role("button", name="Switch between light and dark").click()
    assert plotted(page, TRACES)[0]["line"]["color"] != dark


def test_a_hostile_name_and_label_stay_text(page, service, clips):
    pvs = (f"{HOSTILE}.mp4", clips[1].read_bytes())
    media = service.http.post("/v1/media", params={"name": pvs[0]}, content=pvs[1]).json()["id"]
    request = {"src": media, "pvs": media, "metrics": "psnr", "max_frames": 3, "labels": {HOSTILE: HOSTILE}}
    job = service.wait(service.http.post("/v1/jobs", json=request).json()["id"])
    page.visit("#/jobs")
    page.get_by_label("Filter by file name").fill("onerror")
    page.locator(f"a[href$='{job['id']}']", has_text=pvs[0]).click()
    expect(page.get_by_text(f"{HOSTILE}: {HOSTILE}")).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_have_text(pvs[0])
    assert_no_markup_got_in(page)


def test_colour_bleed_on_a_still_has_a_vectorscope(page, service, tmp_path):
    colours = np.array([[[200, 40, 40], [40, 40, 200]]], np.uint8).repeat(64, axis=0).repeat(32, axis=1)
    src = still(tmp_path / "flat.png", colours)
    job = service.submit(src, through_pillow(src, quality=30), metrics="colour_bleed", align="none")["id"]
    series = service.result(job)["metrics"]["colour_bleed"]["series"]
    page.visit(f"#/jobs/{job}")
    drawn = {trace.get("name"): trace["theta"] for trace in plotted(page, "Vectorscope")}
    assert (drawn["Source"], drawn["Processed"]) == (series["src_hue"], series["pvs_hue"])

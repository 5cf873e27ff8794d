"""Several results of one SRC in one view."""

import io
import json
import re
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from framegauge_cli.main import run
from tests.dashboard.pair import SHOWN
from tests.support.clips import NTSC, read_planes, write_video
from tests.support.services.browser import HOSTILE, assert_no_markup_got_in, column, plotted, point_at, refusals
from tests.support.services.long_results import write_long_result

TRACES = "Quality over the source's frames"
FRAMES, BLOTTED = SHOWN[-1] + 1, 34
SOURCE_FRAMES = [range(FRAMES), SHOWN, range(0, FRAMES, 2)]


@pytest.fixture(scope="module")
def ladder(clips, tmp_path_factory):
    """A good encode with one bad frame, one with a drop and a freeze, and one at half the rate."""
    folder, frames = tmp_path_factory.mktemp("ladder"), read_planes(clips[0])
    blotted = [(np.where(np.arange(176) < 60, 128, y).astype(np.uint8), *rest) for y, *rest in frames]
    good = [(blotted if index == BLOTTED else frames)[index] for index in range(FRAMES)]
    paths = [
        write_video(folder / f"{HOSTILE}.mp4", good, crf=16),
        clips[1],
        write_video(folder / "half.mp4", frames[::2], fps=NTSC / 2, crf=34),
    ]
    psnr = [
        [10 * np.log10(255**2 / np.square(frames[at][0] - y.astype(float)).mean()) for at, (y, *_) in pairs]
        for pairs in (
            zip(shown, read_planes(path), strict=True) for shown, path in zip(SOURCE_FRAMES, paths, strict=True)
        )
    ]
    return SimpleNamespace(src=clips[0], paths=paths, names=[path.name for path in paths], psnr=psnr)


@pytest.fixture
def jobs(service, ladder):
    """Their ids. A form would change the hostile name's quotes."""
    src, *encodes = (
        service.http.post("/v1/media", params={"name": path.name}, content=path.read_bytes()).json()["id"]
        for path in (ladder.src, *ladder.paths)
    )
    asked = [service.http.post("/v1/jobs", json={"src": src, "pvs": pvs, "metrics": "psnr,ssim"}) for pvs in encodes]
    return [service.wait(job.json()["id"])["id"] for job in asked]


def on_source_frames(ladder):
    """For each encode, the worst PSNR of the frames that show each SRC frame."""
    return [
        {at: min(value for other, value in zip(shown, psnr, strict=True) if other == at) for at in shown}
        for shown, psnr in zip(SOURCE_FRAMES, ladder.psnr, strict=True)
    ]


def drawn(page):
    return [{x: y for x, y in zip(t["x"], t["y"], strict=True) if y is not None} for t in plotted(page, TRACES)]


def kbps(path, seconds):
    with av.open(str(path)) as container:
        return 8 * sum(packet.size for packet in container.demux(video=0)) / float(seconds) / 1000


def expect_captions(page, left, right):
    expect(page.locator(".caption")).to_have_text([left, right])


def test_results_picked_from_the_list_are_ranked_and_laid_on_the_source_frames(page, jobs, ladder):
    page.visit("#/jobs")
    for name in ladder.names:
        page.get_by_role("checkbox", name=f"Pick {name}").check()
    page.get_by_role("link", name="Compare side by side").click()
    expect(page).to_have_url(re.compile(f"#/compare/{','.join(jobs)}$"))
    expect(column(page, "Results", 0)).to_have_text(ladder.names)
    rates = [kbps(path, frames / NTSC) for path, frames in zip(ladder.paths, (FRAMES, len(SHOWN), FRAMES), strict=True)]
    expect(column(page, "Results", 1)).to_have_text(
        [f"{mark} {rate:.1f}" for mark, rate in zip("★≠≠", rates, strict=True)]
    )
    expect(column(page, "Results", 3)).to_have_text([re.compile(r"^★ 0\.9"), re.compile("^≠ 0"), re.compile("^≠ 0")])
    remarks = page.get_by_role("list", name="Warnings")
    expect(remarks).to_contain_text("stream.mp4: Not ranked by bitrate, psnr, ssim: coverage is 0.8")
    expect(remarks).to_contain_text("half.mp4: Not ranked by bitrate, psnr, ssim: only 50% of the source's frames")

    laid = on_source_frames(ladder)
    gaps = [{at: value - laid[0][at] for at, value in own.items()} for own in laid[1:]]
    assert drawn(page) == [pytest.approx(own) for own in (*laid, *gaps)]
    assert [trace["connectgaps"] for trace in plotted(page, TRACES)[:3]] == [False, False, True]

    for curve, psnr in zip(plotted(page, "Distribution"), ladder.psnr, strict=True):
        assert curve["y"] == pytest.approx(sorted(psnr))
        assert curve["x"][0] == pytest.approx(100 / len(psnr))
    fifths = [float(np.percentile(psnr, 5)) for psnr in ladder.psnr]
    expect(column(page, "Worst frames", 3)).to_have_text(
        [f"{mark} {p:.2f}" for mark, p in zip("★≠≠", fifths, strict=True)]
    )
    point_at(page, TRACES, 6, laid[0][6])
    expect(page.locator(".hoverlayer").first).to_contain_text(ladder.names[0])
    assert_no_markup_got_in(page)


def test_the_address_holds_every_choice_and_an_encode_keeps_its_colour(page, jobs, ladder):
    page.visit(f"#/compare/{','.join(jobs)}")
    colours = [trace["line"]["color"] for trace in plotted(page, TRACES)[:3]]
    assert len(set(colours)) == 3
    page.get_by_role("combobox", name="Metric").select_option("ssim")
    expect(page.get_by_role("img", name="Distribution of ssim")).to_be_visible()
    page.get_by_role("combobox", name="Anchor").select_option(label="≠ half.mp4")
    page.get_by_role("button", name=ladder.names[0], pressed=True).click()
    page.get_by_role("region", name="Quality over time").get_by_role("button", name="Zoom in").click()
    before = plotted(page, TRACES)
    assert [trace["line"]["color"] for trace in before] == [colours[1], colours[2], colours[1]]
    assert [trace["line"]["color"] for trace in plotted(page, "Distribution")] == colours[1:]

    shared = page.url
    page.visit("#/nowhere")
    page.goto(shared)
    assert plotted(page, TRACES) == before
    assert plotted(page, TRACES, "layout")["xaxis"]["range"] == [9.5, 29.5]

    with page.expect_download() as download:
        page.get_by_role("button", name="Save as an image").first.click()
    image = Image.open(io.BytesIO(download.value.path().read_bytes())).convert("RGBA")
    inks = {f"rgb({r}, {g}, {b})" for _, (r, g, b, _) in image.getcolors(1 << 20)}
    assert ([colour in inks for colour in colours], image.getextrema()[3]) == ([False, True, True], (255, 255))


def test_a_click_opens_that_source_frame_with_a_wipe_between_any_two(page, jobs, ladder):
    good = ladder.names[0]
    page.visit(f"#/compare/{','.join(jobs)}")
    page.get_by_role("region", name="Where they differ most").get_by_role("button").first.click()
    expect_captions(page, f"{good} · frame {BLOTTED}", f"stream.mp4 · frame {SHOWN.index(BLOTTED)}")
    page.keyboard.press("+")
    page.keyboard.press("d")
    place = page.get_by_alt_text("Frame of stream.mp4").bounding_box()
    assert page.get_by_alt_text(f"Frame of {good}").bounding_box() == place
    page.get_by_label("Left side").select_option(label="Source")
    page.get_by_label("Right side").select_option(label="half.mp4")
    expect_captions(page, f"Source · frame {BLOTTED}", f"half.mp4 · frame {BLOTTED // 2}")
    assert page.get_by_alt_text("Source frame").bounding_box() == place
    page.get_by_role("button", name="Next frame").click()
    held = f"half.mp4 · frame {BLOTTED // 2} shows source frame {BLOTTED} instead"
    expect_captions(page, f"Source · frame {BLOTTED + 1}", held)
    expect(page).to_have_url(re.compile(rf"/frames/{BLOTTED + 1}\?left=source&right=2$"))
    assert_no_markup_got_in(page)

    page.keyboard.press("Escape")
    page.mouse.click(*point_at(page, TRACES, 16, ladder.psnr[0][16]))
    expect_captions(page, "Source · frame 16", "half.mp4 · frame 8")


def test_results_of_other_sources_or_options_are_marked_and_not_ranked(page, service, ladder, tmp_path):
    src = ladder.src
    good, poor = (write_video(tmp_path / f"{crf}.mp4", read_planes(src), crf=crf) for crf in (26, 34))
    asked = [
        service.submit(src, good, metrics="psnr,pevq"),
        service.submit(src, poor, metrics="psnr,pevq"),
        service.submit(src, src, metrics="psnr,pevq:size=native"),
        service.submit(src, ("again.mkv", src.read_bytes()), metrics="psnr", align="none"),
        service.submit((src.name, good.read_bytes()), ("other.mp4", good.read_bytes()), metrics="psnr"),
    ]
    ids = [service.wait(job["id"])["id"] for job in asked]
    page.visit(f"#/compare/{','.join(ids)},{'0' * 32}")
    for index, marks in ((2, "★ ≠  "), (3, "  ★≠≠")):  # pevq, and then psnr
        patterns = [re.compile(rf"^{mark} \d" if mark != " " else r"^[\d–]") for mark in marks]
        expect(column(page, "Results", index)).to_have_text(patterns)
    remarks = page.get_by_role("list", name="Warnings")
    for text in (
        "source.mkv is not ranked by pevq: it was measured with size native, where others have reduced.",
        "again.mkv is not ranked: it was measured with align none, where others have auto.",
        "other.mp4 is neither ranked nor drawn: it was measured with another source, of the same name.",
        "A job is left out: it has been deleted.",
    ):
        expect(remarks).to_contain_text(text)
    page.get_by_role("combobox", name="Metric").select_option("psnr")
    names = [trace["name"] for trace in plotted(page, "Distribution of psnr")]
    assert names == ["26.mp4", "34.mp4", "source.mkv", "≠ again.mkv"]
    assert refusals(page, 404) == 1


def test_a_narrow_window_needs_no_sideways_scrolling(page, jobs):
    page.set_viewport_size({"width": 360, "height": 700})
    page.visit(f"#/compare/{','.join(jobs)}")
    expect(page.get_by_role("table", name="Worst frames")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_report_of_several_holds_the_frames_where_they_differ_most(report_page, ladder):
    page, flags = (
        report_page,
        ["-m", "psnr", "--lower-rate", "skip", "--format", "json", "-o", "out.json", "--report", "report.html"],
    )
    assert run(["compare", *map(str, (ladder.src, *ladder.paths)), *flags]) == 0
    page.visit()
    scores = [result["metrics"]["psnr"]["score"] for result in json.loads(Path("out.json").read_text())]
    expect(column(page, "Results", 2)).to_have_text([f"★ {scores[0]:.2f}", f"≠ {scores[1]:.2f}", f"{scores[2]:.2f}"])
    expect(page.get_by_role("list", name="Warnings")).to_contain_text(
        "stream.mp4: Not ranked by bitrate, psnr: coverage"
    )
    expect(column(page, "Results", 1).last).to_have_text(f"★ {kbps(ladder.paths[2], FRAMES / NTSC):.1f}")
    assert drawn(page)[:3] == [pytest.approx(own) for own in on_source_frames(ladder)]
    moments = page.get_by_role("region", name="Where they differ most").get_by_role("button")
    expect(moments).to_have_count(6)  # a moment is a button only if the report has its pictures
    moments.first.click()
    page.get_by_label("Right side").select_option(label="Source")
    expect_captions(page, f"{ladder.names[0]} · frame {BLOTTED}", f"Source · frame {BLOTTED}")
    assert_no_markup_got_in(page)


def test_twelve_long_encodes_fetch_one_trace_each_and_draw_few_points(page, service, clips):
    ids = [service.submit(*clips, metrics="psnr", max_frames=2)["id"] for _ in range(12)]
    for job in ids:
        service.wait(job)
    for job in ids:
        write_long_result(service.data_dir / "store" / "results" / f"{job}.json", 100_000, {"psnr": ("y", "cb")})
    page.visit(f"#/compare/{','.join(ids)}")
    traces = plotted(page, TRACES)
    assert len(traces) == 12 + 11
    assert max(len(trace["x"]) for trace in (*traces, *plotted(page, "Distribution"))) < page.viewport_size["width"]
    assert len({trace["line"]["color"] for trace in traces}) == 12
    asked = [address.partition("/result?")[2] for address in page.addresses if "/result" in address]
    assert sorted(asked) == sorted(12 * ["traces=none", "traces=src_frame", "traces=psnr.y"])

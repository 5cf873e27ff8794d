import numpy as np
from playwright.sync_api import expect

from tests.support.services.browser import plotted, point_at
from tests.support.services.long_results import write_long_result

HOUR = 108_000
DIP, PEAK = 77_777, 12_345
TRACES = "Quality over time"


def test_an_hour_is_drawn_in_few_points_that_keep_its_extremes_and_zooms_to_single_frames(page, service, job):
    result, trace = service.result(job), np.random.default_rng(9).normal(38, 0.5, HOUR).round(3)
    trace[DIP], trace[PEAK] = 11, 55
    result["pvs"]["frames"] = HOUR
    result["metrics"]["psnr"]["traces"] = {"y": trace.tolist()}
    del result["traces"], result["shots"], result["segments"]  # as an earlier release stored it
    drops = [{"kind": "drop", "pvs_frame": frame, "frames": 1} for frame in range(5, HOUR, 20)]
    result["alignment"] |= {"src_frame": list(range(HOUR)), "events": drops}
    page.route("**/result", lambda route: route.fulfill(json=result))
    page.visit(f"#/jobs/{job}")

    [drawn] = plotted(page, TRACES)
    assert len(drawn["x"]) < page.viewport_size["width"]
    assert {DIP, PEAK} < set(drawn["x"])
    assert drawn["y"] == trace[drawn["x"]].tolist()
    assert len(plotted(page, TRACES, "layout")["shapes"]) == 1

    for frames in (8000, 200):
        start, end = point_at(page, TRACES, DIP - frames, 38), point_at(page, TRACES, DIP + frames, 38)
        before = page.locator(".xtick").first.text_content()
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
        expect(page.locator(".xtick").first).not_to_have_text(before)
    [drawn] = plotted(page, TRACES)
    assert DIP in drawn["x"]
    assert set(np.diff(drawn["x"])) == {1}
    page.get_by_role("region", name=TRACES).get_by_role("button", name="All").click()
    assert PEAK in plotted(page, TRACES)[0]["x"]


def test_a_long_result_shows_its_scores_first_and_fetches_only_what_it_draws(page, service, job):
    write_long_result(service.data_dir / "store" / "results" / f"{job}.json", 6000, {"psnr": ("y", "cb", "cr")})
    result, held = service.result(job), []
    page.route(f"**/jobs/{job}", lambda route: route.fulfill(json=service.job(job) | {"frames": 6000}))
    page.route("**/result?traces=psnr.y", lambda route: held.append(route))
    page.visit(f"#/jobs/{job}")
    expect(page.get_by_role("region", name="psnr")).to_contain_text(f"{result['metrics']['psnr']['score']:.2f}")
    expect(page.get_by_role("region", name="Alignment")).to_contain_text("6,000 of 6,000 frames")
    expect(page.get_by_role("img", name=TRACES)).to_have_count(0)
    held.pop().continue_()

    page.get_by_label("Add a trace").select_option("1")
    expect(page.get_by_role("button", name="Hide psnr.cb")).to_be_visible()
    traces = result["metrics"]["psnr"]["traces"]
    assert [min(drawn["y"]) for drawn in plotted(page, TRACES)[:2]] == [min(traces["y"]), min(traces["cb"])]
    page.visit(f"#/jobs/{job}/frames/7")
    expect(page.get_by_role("dialog")).to_contain_text(f"psnr {traces['y'][7]:.2f}")
    asked = {
        address.partition("/result")[2]
        for address in page.addresses
        if "/result?" in address or address.endswith("/result")
    }
    drawn = ("none", "src_frame", "psnr.y", "psnr.cb", "frame_size", "frame_type", "psnr.y&first_frame=0&frames=500")
    assert asked == {f"?traces={names}" for names in drawn}

import numpy as np
from playwright.sync_api import expect

from tests.support.browser import plotted, point_at

HOUR = 108_000
DIP, PEAK = 77_777, 12_345
TRACES = "Quality over time"


def test_an_hour_is_drawn_in_few_points_that_keep_its_extremes_and_zooms_to_single_frames(page, service, job):
    result, trace = service.result(job), np.random.default_rng(9).normal(38, 0.5, HOUR).round(3)
    trace[DIP], trace[PEAK] = 11, 55
    result["pvs"]["frames"] = HOUR
    result["metrics"]["psnr"]["traces"] = {"y": trace.tolist()}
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

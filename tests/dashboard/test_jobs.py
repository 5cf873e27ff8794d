import re

import pytest
from playwright.sync_api import expect

from tests.support.services.browser import NAMES, chromium, column, refusals, watched
from tests.support.services.service import Service


def test_an_empty_service_offers_a_sample_which_can_be_canceled_retried_and_deleted(spare_tab, tmp_path):
    with Service(tmp_path, workers=0) as service, watched(spare_tab, f"{service.url}/") as page:
        page.visit()
        page.get_by_role("button", name="Try a sample").click()
        expect(page.get_by_role("heading", name="Waiting for a worker")).to_be_visible()
        expect(page.get_by_text("No worker is connected")).to_be_visible()
        page.get_by_role("navigation").get_by_role("link", name="Jobs").click()
        state = column(page, "Jobs", 1)
        for action, becomes in (("Cancel", "canceled"), ("Retry", "queued")):
            page.get_by_role("table", name="Jobs").get_by_role("button", name=action).click()
            expect(state).to_have_text(becomes)

        page.get_by_label("State").select_option("failed")
        expect(page.get_by_text("No job matches")).to_be_visible()
        page.reload()
        expect(page.get_by_label("State")).to_have_value("failed")
        page.get_by_label("State").select_option("")

        [job] = service.http.get("/v1/jobs").json()["jobs"]
        service.http.post(f"/v1/jobs/{job['id']}/cancel")
        expect(state).to_have_text("canceled")  # by polling alone
        for answer in ("Keep", "Delete"):
            assert service.job(job["id"])["state"] == "canceled"
            page.get_by_role("table", name="Jobs").get_by_role("button", name="Delete").click()
            page.get_by_role("dialog").get_by_role("button", name=answer).click()
        expect(page.get_by_text("Nothing has been measured yet")).to_be_visible()
        page.goto("about:blank")  # or it would poll a service that has stopped


def test_areas_typed_into_the_form_are_ignored(page, clips):
    page.visit("#/submit")
    for label, clip in zip(("Source", "Processed"), clips, strict=True):
        page.get_by_label(label, exact=True).set_input_files(clip)
    for metric in ("ssim", "dmos", "pevq", "psytechnics", "spectrum"):
        page.get_by_role("checkbox", name=re.compile(f"^{metric} ")).uncheck()
    page.get_by_text("Alignment, raw video").click()
    page.get_by_label("Areas to ignore").fill("0,0,88,36; 0, 108, 88, 36;")
    page.get_by_role("button", name="Measure").click()
    expect(page.get_by_text(re.compile(r"^25(\.0)?% of the picture"))).to_be_visible()


def test_the_list_shows_scores_failures_and_workers_and_outlasts_an_outage(page, service, job, clips):
    failed = service.wait(service.submit(clips[0], ("notes.mp4", b"no video"), metrics="psnr")["id"])
    page.visit("#/jobs")
    scored = page.get_by_role("row").filter(has=page.locator(f"a[href$='{job}']"))
    expect(scored).to_contain_text(f"{service.job(job)['scores']['psnr']:.2f}")
    expect(column(page, "Workers", 1)).to_have_text("numpy")

    page.route("**/v1/workers", lambda route: route.fulfill(status=503, json={"detail": "Redis is not available"}))
    expect(page.get_by_role("alert")).to_contain_text("Redis is not available. Trying again")
    page.unroute_all(behavior="wait")
    expect(page.get_by_role("alert")).to_be_hidden()
    assert refusals(page, 503)

    page.get_by_role("link", name="notes.mp4").click()
    expect(page.get_by_role("alert")).to_contain_text(failed["error"])
    page.visit(f"#/jobs/{'0' * 32}")
    expect(page.get_by_role("heading", name="Not found")).to_be_visible()
    assert refusals(page, 404) == 1


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_with_no_browser_these_tests_skip_but_fail_in_ci(ci, outcome, monkeypatch):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr("shutil.which", dict.fromkeys(NAMES).get)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="no Chromium") as raised, chromium():
        pass
    assert raised.type is outcome

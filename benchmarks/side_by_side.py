"""Times the dashboard on long results: `python -m benchmarks.side_by_side [--encodes N] [--frames N]`.

Needs Chromium. The traces are noise over their whole range, the most to draw.
"""

import argparse
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect

from tests.support.services.browser import chromium
from tests.support.services.jobs import submit
from tests.support.services.long_results import write_long_result
from tests.support.services.service import Service

PAINTED = "() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))"


def long_jobs(service, count, frames):
    ids = [service.wait(submit(service))["id"] for _ in range(count)]
    for seed, job in enumerate(ids):
        write_long_result(service.data_dir / "store" / "results" / f"{job}.json", frames, seed=seed)
        service.http.get(f"/v1/jobs/{job}/result?traces=none")  # indexes it, as a worker does when it stores one
    return ids


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--encodes", type=int, default=12)
    parser.add_argument("--frames", type=int, default=100_000)
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Path(folder), backend="numpy") as service,
        chromium() as browser,
    ):
        ids, page = long_jobs(service, arguments.encodes, arguments.frames), browser.new_page()
        monitor = browser.new_cdp_session(page)
        monitor.send("Performance.enable", {"timeDomain": "threadTicks"})

        def used():
            return {metric["name"]: metric["value"] for metric in monitor.send("Performance.getMetrics")["metrics"]}

        def timed(step, action, landmark):
            began, before = time.perf_counter(), used()["TaskDuration"]
            action()
            expect(page.locator(landmark).first).to_be_attached()
            page.evaluate(PAINTED)
            print(f"| {step} | {time.perf_counter() - began:.2f} | {used()['TaskDuration'] - before:.2f} |")

        def choose(name, value):
            return lambda: page.locator(f"select[aria-label={name}]").select_option(value)

        def drawn(metric):
            return f"[aria-label='Distribution of {metric}'] .js-plotly-plot"

        page.goto(f"{service.url}/#/submit")
        print("| Step | Seconds | Of the page's CPU |\n|---|---|---|")
        timed("Open, to the last chart", lambda: page.goto(f"{service.url}/#/compare/{','.join(ids)}"), drawn("pevq"))
        timed("Another metric", choose("Metric", "psnr"), drawn("psnr"))
        timed("Another anchor", choose("Anchor", "1"), drawn("psnr"))
        timed("Zoom in", page.locator("section [aria-label='Zoom in']").click, drawn("psnr"))
        print(f"\nThe page's heap: {used()['JSHeapUsedSize'] / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

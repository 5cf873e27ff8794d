"""Drives the system's Chromium. A page fails its test on any console error, or any request to another origin."""

import contextlib
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
ON_MACOS = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-gpu", "--no-proxy-server")
PATIENCE_MS = 180_000
HOSTILE = '<img src=x onerror="console.error(1)"><b>&amp;%{x}<!--<script>'
"""Markup for a page, for plotly and for a script element. It has no slash, so that it can be a file's name."""


@contextlib.contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, (*NAMES, ON_MACOS))), None)
    if path is None:
        reason = "no Chromium or Chrome is installed, so the browser tests did not run"
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=list(QUIET))
        context = browser.new_context(reduced_motion="reduce")
        context.set_default_timeout(PATIENCE_MS)
        yield context


@contextlib.contextmanager
def watched(page, origin):
    """`origin` is a URL or a report's address. A test takes the errors that it expects out of `page.errors`."""
    page.bring_to_front()  # a tab behind another draws once a second
    page.errors, page.addresses = [], []
    page.visit = lambda address="": page.goto(origin + address)
    listeners = {
        "console": lambda message: message.type == "error" and page.errors.append(message.text),
        "pageerror": lambda error: page.errors.append(error.stack or error.message),
        "request": lambda request: page.addresses.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    try:
        yield page
    finally:
        for event, listener in listeners.items():
            page.remove_listener(event, listener)
    assert [address for address in page.addresses if not address.startswith((origin, "blob:", "data:"))] == []
    assert page.errors == []


def refusals(page, status):
    """Chromium logs every refused request as an error. Takes out those of `status`, and counts them."""
    before = len(page.errors)
    page.errors[:] = [error for error in page.errors if f"status of {status}" not in error]
    return before - len(page.errors)


def plotted(page, label, part="data"):
    """The `data` or the `layout` that a chart was last drawn with."""
    plot = page.get_by_role("img", name=label).locator(".js-plotly-plot")
    return plot.evaluate(f"plot => JSON.parse(JSON.stringify(plot.{part}))")


def point_at(page, label, x, y):
    """Moves the mouse to a point of a chart's first subplot, until the chart answers with a tooltip."""
    plot = page.get_by_role("img", name=label).locator(".js-plotly-plot")
    # A chart of many rows is taller than the window.
    plot.evaluate("plot => scrollBy(0, plot.getBoundingClientRect().top - innerHeight / 4)")
    left, top = plot.evaluate(
        """(plot, [x, y]) => {
            const [box, { xaxis, yaxis }] = [plot.getBoundingClientRect(), plot._fullLayout];
            return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(left, top)
    expect(plot.locator(".hoverlayer text").first).to_be_attached()
    return left, top


def column(page, table, index):
    return page.get_by_role("table", name=table).locator(f"tbody td:nth-child({index + 1})")


def assert_no_markup_got_in(page):
    assert page.locator("main img[src=x], main script, svg tspan[style*=bold]").count() == 0

"""One service, with a key and the example plug-in, and one browser."""

import pytest

from tests.dashboard.pair import KEY, SHOWN
from tests.support.clips import carphone, write_video
from tests.support.plugin import install_example
from tests.support.services.browser import chromium, watched
from tests.support.services.service import Service


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def running_service(tmp_path_factory):
    plugin = install_example(tmp_path_factory)
    settings = {"backend": "numpy", "api_key": KEY, "upkeep_seconds": 5, "heartbeat_seconds": 0.5}
    with Service(tmp_path_factory.mktemp("service"), env=plugin, **settings) as service:
        yield service


@pytest.fixture
def service(running_service):
    """With nothing in it. The lists show all that it holds, so what one test left, the next would see."""
    yield running_service
    http = running_service.http
    for collection in ("batches", "jobs", "media"):
        while listed := http.get(f"/v1/{collection}").json()[collection]:
            for item in listed:
                http.delete(f"/v1/{collection}/{item['id']}").raise_for_status()


@pytest.fixture(scope="package")
def clips(tmp_path_factory):
    """A SRC, and a PVS with a drop and a freeze."""
    folder, frames = tmp_path_factory.mktemp("clips"), carphone(SHOWN[-1] + 1)
    pvs = write_video(folder / "stream.mp4", [frames[index] for index in SHOWN], crf=26)
    return write_video(folder / "source.mkv", frames), pvs


@pytest.fixture
def job(service, clips):
    return service.wait(service.submit(*clips, metrics="psnr")["id"])["id"]


@pytest.fixture(scope="package")
def tabs(browser):
    """One for the shared service, which keeps plotly.js loaded, and one for all else. A new tab costs seconds."""
    return browser.new_page(), browser.new_page()


@pytest.fixture
def page(tabs, service):
    """The dashboard, with the key given."""
    size = tabs[0].viewport_size
    with watched(tabs[0], f"{service.url}/") as page:
        page.visit("#/nowhere")
        page.evaluate("key => sessionStorage.setItem('framegauge.key', key)", KEY)
        yield page
        assert not any(KEY in address for address in page.addresses)
        page.visit("#/nowhere")
    page.unroute_all()
    page.set_viewport_size(size)


@pytest.fixture
def spare_tab(tabs):
    yield tabs[1]
    tabs[1].goto("about:blank")


@pytest.fixture
def report_page(spare_tab, tmp_path, monkeypatch):
    """Shows the report.html that the test writes to its working folder, and may load no other file."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("FRAMEGAUGE_BACKEND", "numpy")
    monkeypatch.chdir(tmp_path)
    with watched(spare_tab, (tmp_path / "report.html").as_uri()) as page:
        yield page

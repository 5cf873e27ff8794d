"""One service, with a key and the example plug-in, and one browser."""

import pytest

from tests.dashboard.pair import KEY, SHOWN
from tests.support.browser import chromium, watched_page
from tests.support.clips import carphone, write_video
from tests.support.plugin import install_example
from tests.support.service import Service


@pytest.fixture(scope="package")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    plugin = install_example(tmp_path_factory)
    with Service(tmp_path_factory.mktemp("service"), backend="numpy", api_key=KEY, env=plugin) as service:
        yield service


@pytest.fixture(scope="package")
def clips(tmp_path_factory):
    """A SRC, and a PVS with a drop and a freeze."""
    folder, frames = tmp_path_factory.mktemp("clips"), carphone(SHOWN[-1] + 1)
    pvs = write_video(folder / "stream.mp4", [frames[index] for index in SHOWN], crf=26)
    return write_video(folder / "source.mkv", frames), pvs


@pytest.fixture(scope="package")
def job(service, clips):
    return service.wait(service.submit(*clips, metrics="psnr")["id"])["id"]


@pytest.fixture
def stranger(browser, service):
    """A page that has not been given the key."""
    with watched_page(browser, service.url) as page:
        yield page
        assert not any(KEY in address for address in page.addresses)


@pytest.fixture
def page(stranger):
    stranger.add_init_script(f"sessionStorage.setItem('framegauge.key', '{KEY}')")
    return stranger


@pytest.fixture
def report_page(browser, tmp_path, monkeypatch):
    """A page for reports, which the test writes to its working folder."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("FRAMEGAUGE_BACKEND", "numpy")
    monkeypatch.chdir(tmp_path)
    with watched_page(browser, tmp_path) as page:
        yield page
        assert {address.partition("#")[0] for address in page.addresses if address.startswith("file:")} == {
            (tmp_path / "report.html").as_uri()
        }

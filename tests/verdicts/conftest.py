import pytest

from framegauge_cli.main import run
from tests.support.broken import write_broken


@pytest.fixture(scope="package")
def broken(tmp_path_factory):
    return write_broken(tmp_path_factory.mktemp("broken"))


@pytest.fixture
def cli(broken, capfd, monkeypatch, tmp_path):
    """Runs a command line beside the broken encodes, and gives its exit code, stdout and stderr."""
    monkeypatch.chdir(broken)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("FRAMEGAUGE_METRICS", "psnr")

    def call(line):
        capfd.readouterr()
        return run(line.split()), *capfd.readouterr()

    return call

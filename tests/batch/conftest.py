import json

import pytest

from framegauge_cli.main import run
from tests.support.clips import carphone, write_video


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("FRAMEGAUGE_BACKEND", "numpy")
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (run(list(map(str, arguments))), *capfd.readouterr())


@pytest.fixture
def sweep(cli, tmp_path):
    """Sweeps four frames of carphone by PSNR, and gives the summary with the exit `code` and `stderr` in it."""
    write_video(tmp_path / "src.y4m", carphone(4))

    def run_sweep(*arguments):
        code, out, err = cli("sweep", "src.y4m", "-m", "psnr", "--format", "json", *arguments)
        return json.loads(out or "{}") | {"code": code, "stderr": err}

    return run_sweep

"""The built wheel works away from the checkout."""

import json
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.services.service import Service

ROOT = Path(__file__).parents[1]
CODE_FOLDERS = ("gpu", "core", "worker", "service", "cli")
FFMPEG_PSNR = 24.792713


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def command(wheel, tmp_path_factory):
    """`framegauge` in an environment that borrows our dependencies, but cannot see the checkout."""
    home = tmp_path_factory.mktemp("venv")
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    install = ["install", "--quiet", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    site = next(home.glob("lib/python*/site-packages"))
    # A folder named in a .pth file has its own .pth files ignored, and so the editable install with them.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    found = subprocess.check_output([python, "-c", "import framegauge_gpu as m; print(m.__file__)"], cwd=home)
    assert found.decode().startswith(str(site))
    return [home / "bin" / "framegauge"]


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    files = [path for folder in CODE_FOLDERS for path in (ROOT / folder).glob("framegauge*/**/*") if path.is_file()]
    expected = {"/".join(path.relative_to(ROOT).parts[1:]) for path in files if "__pycache__" not in path.parts}
    assert any(name.endswith(".cu") for name in expected)
    assert expected <= set(zipfile.ZipFile(wheel).namelist())


def test_compare_works_and_a_first_compile_says_so(command, tmp_path):
    arguments = ["compare", CARPHONE, CARPHONE_DISTORTED, "-m", "psnr", "--align", "none", "--format", "json"]
    first, second = (
        subprocess.run([*command, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert json.loads(first.stdout)["metrics"]["psnr"]["score"] == pytest.approx(FFMPEG_PSNR)
    assert json.loads(second.stdout)["metrics"] == json.loads(first.stdout)["metrics"]
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")


def test_serve_works(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Service(tmp_path, command=command, backend="numpy") as service:
        result = service.result(service.submit(CARPHONE, CARPHONE_DISTORTED, metrics="psnr,psytechnics")["id"])
        assert result["metrics"]["psnr"]["score"] == pytest.approx(FFMPEG_PSNR)
        assert "text/html" in service.http.get("/").headers["content-type"]

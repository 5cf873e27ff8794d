"""A report stays small, and its pictures exact."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from framegauge_cli.main import run
from tests.support.clips import write_video

DAMAGE = np.s_[900:1000, 1500:1700]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Of 1080p noise, which nothing compresses, and two PVS with a damaged patch. With the SRC's luma."""
    folder, random = tmp_path_factory.mktemp("size"), np.random.default_rng(29)
    luma = random.integers(16, 236, (1080, 1920), dtype=np.uint8)
    grey = np.full((540, 960), 128, np.uint8)
    paths = [write_video(folder / "src.y4m", [(luma, grey, grey)] * 2)]
    for level in (16, 100):
        damaged = luma.copy()
        damaged[DAMAGE] = level
        paths.append(write_video(folder / f"{level}.y4m", [(damaged, grey, grey)] * 2))
    flags = ["-m", "psnr", "--align", "none", "--backend", "numpy", "--report", folder / "page.html"]
    assert run(["compare", *map(str, paths + flags)]) == 0
    return (folder / "page.html").read_bytes(), luma


def test_the_report_of_a_1080p_clip_is_under_8_mb(report):
    assert 6e6 < len(report[0]) < 8e6


def test_a_frame_that_does_not_fit_shows_the_damaged_part_pixel_for_pixel(report):
    page, luma = report
    data = json.loads(re.search(rb'id="report">(.*?)</script>', page)[1])
    first, second = (entry["frames"][0] for entry in data["results"])
    assert first["detail"] == second["detail"]
    x, y, width, height = first["detail"].values()
    assert x <= 1500 < 1700 <= x + width <= 1920
    assert y <= 900 < 1000 <= y + height <= 1080
    url = data["pictures"][first["pictures"]["src"]]
    shown = np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGB"))
    expected = np.floor((luma[y : y + height, x : x + width] - 16.0) * 255 / 219 + 0.5)
    assert np.array_equal(shown, np.dstack([expected] * 3))

"""The example in docs/plugins.md, installed by pip and run."""

import json
import os

import numpy as np
import pytest

from tests.support.cli import framegauge
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone, read_planes
from tests.support.plugin import install_example


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment in which the example is installed."""
    return os.environ | install_example(tmp_path_factory)


def expected_score(frames):
    pairs = zip(carphone(frames), read_planes(CARPHONE_DISTORTED, frames), strict=True)
    return np.mean([100 * np.sqrt(np.mean((a[0].astype(float) - b[0]) ** 2)) / 255 for a, b in pairs])


def test_the_example_is_listed_measured_and_gated_by_its_direction(installed):
    assert "Mean absolute luma error" in framegauge("metrics", env=installed).stdout
    flags = ["-m", "mean_error:power=2", "--max-frames", 10, "--format", "json", "--fail-under", "mean_error=1"]
    done = framegauge("compare", CARPHONE, CARPHONE_DISTORTED, *flags, env=installed)
    assert json.loads(done.stdout)["metrics"]["mean_error"]["score"] == pytest.approx(expected_score(10))
    assert (done.returncode, "over 1" in done.stderr) == (1, True)


def test_a_broken_plugin_costs_only_itself(tmp_path):
    (tmp_path / "broken-1.dist-info").mkdir()
    (tmp_path / "broken-1.dist-info" / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (tmp_path / "broken-1.dist-info" / "entry_points.txt").write_text("[framegauge.metrics]\nbroken = gone:broken\n")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    listed = framegauge("metrics", env=environment)
    assert (listed.returncode, "psnr*" in listed.stdout, "No module named 'gone'" in listed.stderr) == (0, True, True)
    asked = framegauge("compare", CARPHONE, CARPHONE, "-m", "broken", env=environment)
    assert (asked.returncode, "No module named 'gone'" in asked.stderr) == (2, True)

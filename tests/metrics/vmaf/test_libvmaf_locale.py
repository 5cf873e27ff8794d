"""A host program may have set a locale whose decimal mark is a comma. libvmaf reads and writes numbers by it."""

import locale
import shutil
import subprocess

import pytest

import framegauge
from tests.support.banding import write_banded_pair
from tests.support.libvmaf import write_model

pytestmark = pytest.mark.skipif(not shutil.which("localedef"), reason="makes a locale with glibc's localedef")


@pytest.mark.parametrize("threads", [1, 3])
def test_a_decimal_comma_changes_no_number(tmp_path, monkeypatch, threads):
    (tmp_path / "comma.txt").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\nEND LC_NUMERIC\n'
    )
    subprocess.run(["localedef", "-c", "-i", "comma.txt", "./comma"], cwd=tmp_path, capture_output=True, check=False)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    paths = write_banded_pair(tmp_path, (240, 160), "yuv444p")
    own = write_model(tmp_path / "own.json", [("VMAF_integer_feature_motion2_score", {"motion_max_val": 0.5})])
    models = [
        f"vmaf:model={model}:engine={engine}" for model in ("v0.6.1", "v1", own) for engine in ("fast", "libvmaf")
    ]
    options = {"metrics": models, "align": "none", "threads": threads}
    expected, before = framegauge.compare(*paths, **options), locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "comma")
    try:
        assert framegauge.compare(*paths, **options) == expected
        assert locale.str(0.5) == "0,5"
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)

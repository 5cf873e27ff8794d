import pytest

from framegauge_gpu.cpu import cache


@pytest.mark.parametrize(
    "line",
    [
        "from framegauge_gpu.reference.vmaf.taps import TAPS",
        "from framegauge_gpu.reference.vmaf import other, taps",
        "from framegauge_gpu.reference.vmaf import (\n    other,\n    taps,\n)",
        "from framegauge_gpu.cpu.between import TAPS",
    ],
)
def test_compiled_code_is_not_reused_once_a_module_that_it_imports_has_changed(line, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    for folder in ("reference/vmaf", "cpu"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "cpu/between.py").write_text("from framegauge_gpu.reference.vmaf.taps import TAPS")
    (tmp_path / "cpu/loop.py").write_text(line)
    digests = set()
    for taps in (1, 2, 2):
        (tmp_path / "reference/vmaf/taps.py").write_text(f"TAPS = {taps}")
        cache._sources_digest.cache_clear()
        digests.add(cache._sources_digest(tmp_path / "cpu/loop.py"))
    assert len(digests) == 2

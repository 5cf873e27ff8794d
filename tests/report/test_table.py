"""What the command's table says beside the scores."""

from framegauge import compare
from framegauge.report.table import result_table
from tests.support.clips import carphone, write_video


def test_it_gives_vmafs_viewing_distance_once_and_which_engine_ran(tmp_path):
    src = write_video(tmp_path / "src.y4m", carphone(2))
    table = result_table(compare(src, src, metrics="vmaf,vmaf:engine=libvmaf,dmos", align="none", backend="numpy"))
    notes = [line for line in table.splitlines() if line.startswith("note on")]
    assert "note on vmaf: The features are from framegauge's own kernels." in notes
    [viewing] = [note for note in notes if "Viewed" in note]
    assert viewing.startswith(f"note on vmaf, vmaf:engine=libvmaf: Viewed at {3 * 1080 / 144} picture heights")

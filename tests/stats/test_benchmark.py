import json

import numpy as np
import pytest
from scipy import ndimage

from benchmarks import accuracy
from tests.support.clips import BIKES, read_planes
from tests.support.stills import write_luma


def test_the_benchmark_judges_every_metric_that_applies_with_both_vmaf_models(tmp_path, capsys):
    luma = read_planes(BIKES, 1, (752, 320))[0][0][:, 200:520]
    write_luma(tmp_path / "src.y4m", [luma])
    rows = ["reference,distorted,dmos", "src.y4m,missing.y4m,50"]
    for step in range(1, 6):
        write_luma(tmp_path / f"{step}.y4m", [np.round(ndimage.gaussian_filter(luma.astype(float), step))])
        rows.append(f"src.y4m,{step}.y4m,{10 * step}")
    (tmp_path / "scores.csv").write_text("\n".join(rows))
    accuracy.main([str(tmp_path), "--align", "none", "--json"])
    document = json.loads(capsys.readouterr().out)
    metrics = document["metrics"]
    assert {"psnr", "ssim", "dmos", "pevq", "opvq", "psytechnics", "vmaf v0.6.1", "vmaf v1"} <= set(metrics)
    assert metrics["psnr"]["spearman"] == pytest.approx(1)
    assert metrics["vmaf v1"]["points"] != metrics["vmaf v0.6.1"]["points"]
    assert [row["name"] for row in document["left_out"]] == ["missing.y4m"]

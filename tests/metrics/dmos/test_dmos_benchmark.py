import csv

import numpy as np
import pytest

import framegauge
from benchmarks.dmos import main
from tests.support.clips import BUNNY, read_planes, write_video
from tests.support.libvmaf import libvmaf_alone, traces_of

SIZE = (1920, 1080)


def write_folder(folder, table, features):
    (folder / "scores.csv").write_text(table)
    np.savez(
        folder / "frames.npz", **{f"{name}|{key}": own for name in features for key, own in features[name].items()}
    )


def predictions(folder):
    main([str(folder), "--predictions", str(folder / "out.csv")])
    with (folder / "out.csv").open(newline="") as file:
        return [(row["distorted"], float(row["dmos"])) for row in csv.DictReader(file)]


def steady(loss):
    return {
        name: np.full(30, value)
        for name, value in (("adm2", 1 - loss), ("vif_scale3", 1 - loss), ("motion2", 3), ("psnr_y", 35))
    }


def test_libvmafs_stored_features_predict_what_compare_measures(tmp_path, capsys):
    frames = read_planes(BUNNY, 4, SIZE)
    encode = read_planes(write_video(tmp_path / "encode.mp4", frames, crf=32, fps=25))
    pair = [
        write_video(tmp_path / f"{name}.nut", own, fps=25, codec="rawvideo")
        for name, own in (("src", frames), ("pvs", encode))
    ]
    log = traces_of(
        libvmaf_alone(tmp_path, model="version=vmaf_v0.6.1|version=vmaf_v0.6.1neg:name=neg", feature="name=psnr")
    )
    plain = {name: log[f"integer_{name}"] for name in ("adm2", "vif_scale3", "motion2")} | {"psnr_y": log["psnr_y"]}
    limited = {f"{name}_neg": log[f"integer_{name}_egl_1"] for name in ("adm2", "vif_scale3")}
    taken_for_limited = {f"{name}_neg": plain[name] for name in ("adm2", "vif_scale3")}
    stored = {"whole": plain | limited, "estimated": plain, "unlimited": plain | taken_for_limited}
    write_folder(tmp_path, "distorted,source_fps,distance_h\n" + "".join(f"{name},25,1.5\n" for name in stored), stored)
    measured = framegauge.compare(*pair, metrics="dmos").scores["dmos"]
    whole, estimated, unlimited = (abs(dmos - measured) for _, dmos in predictions(tmp_path))
    assert whole < 0.002
    assert estimated < unlimited
    assert "1 of 3 rows lack adm2_neg or vif_scale3_neg" in capsys.readouterr().err


def test_rows_keep_their_order_and_suspect_ones_are_predicted_but_not_counted(tmp_path, capsys):
    rows = ["b,3,50,0", "c,2,60,0", "odd,5,10,1", "a,4,70,0"]
    losses = {"a": 0.02, "b": 0.05, "c": 0.1, "odd": 0.3}
    write_folder(tmp_path, "\n".join(["distorted,mos,vmaf,suspect", *rows]), {k: steady(v) for k, v in losses.items()})
    assert [name for name, _ in predictions(tmp_path)] == ["b", "c", "odd", "a"]
    # VMAF's ranks are 1, 2, 3 against 2, 1, 3, so Spearman is 1 − 6 × 2 / 24.
    assert capsys.readouterr().out.splitlines()[-2].split()[:4] == ["mean", "3", "1.000", "0.500"]


def test_a_missing_feature_is_named(tmp_path, capsys):
    write_folder(tmp_path, "distorted\na\nb\n", {"a": steady(0.1)})
    with pytest.raises(SystemExit):
        main([str(tmp_path)])
    assert "there is no b|" in capsys.readouterr().err

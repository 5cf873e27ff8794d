import json

import numpy as np
import pytest

import framegauge
from framegauge import InputError, Result
from framegauge.batch.journal import Journal
from framegauge.batch.plan import Item
from framegauge.batch.summary import Row
from framegauge.engine.request import Request
from framegauge.fitted.model import Model
from framegauge.gate import Gate
from framegauge.report.table import result_table
from framegauge.video.inputs import Input
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED, carphone, read_planes, write_video
from tests.support.models import CUBIC, CUBIC_FILE, SIGMOIDS, SIGMOIDS_FILE, cubic_dmos, sigmoids_score


def compare(model, metrics="psnr", **options):
    return framegauge.compare(CARPHONE, CARPHONE_DISTORTED, metrics=metrics, align="none", model=model, **options)


def changed(model, **mapping):
    return model | {"mapping": model["mapping"] | mapping}


def codes(result):
    return [warning.code for warning in result.warnings]


def test_a_cubic_leaves_the_score_and_its_gate_alone_and_predicts_beside_it():
    result = compare(CUBIC_FILE)
    psnr = result.metrics["psnr"]
    assert psnr.score == psnr.values["unmapped"] == pytest.approx(24.792713)  # FFmpeg's
    assert psnr.values["predicted_dmos"] == pytest.approx(cubic_dmos(24.792713))
    assert (psnr.model.name, psnr.model.scale, psnr.model.higher_is_better) == ("lab-psnr", "DMOS", False)
    assert Gate.parse(["psnr=24"]).failures(result) == []
    assert Gate.parse(["psnr=25"]).failures(result) != []
    assert f"lab-psnr ({psnr.model.sha256[:12]}) predicts a DMOS of 75.347" in result_table(result)
    assert Result.from_dict(json.loads(result.to_json())) == result
    assert result.warnings == []


def test_sigmoids_replace_j247s_on_its_scale_and_bring_their_metric_with_its_options():
    result = compare([SIGMOIDS_FILE, CUBIC])
    opvq, plain = result.metrics["opvq"], compare(None, "opvq:colour_correction=false").metrics["opvq"]
    expected = sigmoids_score(luma=15.162576, chroma=2.508249, introduced=12.781777)  # OpenVQ's indicators
    assert opvq.score == opvq.values["worst_window"] == pytest.approx(expected, abs=1e-4)
    assert opvq.values["predicted_dmos"] == pytest.approx(25 * (opvq.score - 1))
    assert opvq.values["unmapped"] == plain.score
    assert opvq.traces["dmos"][7] == pytest.approx(sigmoids_score(**{k: v[7] for k, v in opvq.traces.items()}))
    assert (result.metrics["psnr"].model.name, result.warnings) == ("lab-psnr", [])


def test_sigmoids_map_each_window_and_not_the_mean_indicators(tmp_path):
    src, bad = carphone(16), read_planes(CARPHONE_DISTORTED, 16)

    def opvq(src, pvs):
        paths = [write_video(tmp_path / f"{name}.y4m", own, fps=1) for name, own in (("src", src), ("pvs", pvs))]
        return framegauge.compare(*paths, metrics="psnr", align="none", model=SIGMOIDS).metrics["opvq"]

    whole = opvq(src, bad[:8] + src[8:])
    first = sigmoids_score(**opvq(src[:8], bad[:8]).values)
    assert [window.score for window in whole.windows] == pytest.approx([first, sigmoids_score(0, 0, 0)])
    assert whole.score == pytest.approx(np.mean([window.score for window in whole.windows]))
    assert whole.values["worst_window"] == pytest.approx(first)


@pytest.mark.parametrize("constants", ["vga", None])
def test_another_formats_model_brings_a_warning(constants):
    assert codes(compare(SIGMOIDS | {"constants": constants}, max_frames=3)) == ["model_format_differs"]


def test_a_score_beyond_the_fitted_range_takes_the_ends_prediction_with_a_warning():
    result = compare(changed(CUBIC, low=30), max_frames=3)
    assert (result.metrics["psnr"].values["predicted_dmos"], codes(result)) == (90, ["model_out_of_range"])


def test_other_options_than_the_models_are_refused():
    with pytest.raises(InputError, match="was fitted to opvq:size=reduced:colour_correction=false, not to"):
        compare(SIGMOIDS, "opvq")


def test_a_metric_of_the_default_set_takes_the_models_options():
    model = CUBIC | {"metric": "pevq", "options": {"size": "native"}}
    options = {choice.metric.name: choice.options for choice in Request.parse(model=[model]).choices}
    assert (options["pevq"]["size"], options["psytechnics"]["size"]) == ("native", "reduced")


def test_the_hash_follows_the_content_and_not_its_layout():
    digest = Model.from_dict(CUBIC).sha256
    # From sha256sum of its JSON on one line, with sorted keys and 1 as 1.0.
    assert digest == "f01b0b39d9c5d1cefde407348c4b849b46b81d0679039ba1379d23c57cd7ec77"
    assert Model.from_dict(dict(reversed(changed(CUBIC, low=20).items()))).sha256 == digest
    assert Model.from_dict(changed(CUBIC, low=20.001)).sha256 != digest


def test_a_batch_does_not_resume_from_another_models_result(tmp_path):
    item = Item(Row(src="a", pvs="b", clip="a"), Input.at(CARPHONE), Input.at(CARPHONE_DISTORTED))
    models = None, [CUBIC], [CUBIC], [changed(CUBIC, low=21)]
    assert len({Journal(tmp_path).key(item, Request.parse(metrics="psnr", model=model)) for model in models}) == 3


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (CUBIC | {"format": 2}, "model format 2 is not one that this release reads"),
        (CUBIC | {"metric": "adm"}, "unknown metric 'adm'"),
        (CUBIC | {"options": {"peak": 1}}, "unknown option 'peak'"),
        ({"model_dict": {}}, "not a model"),
        ([CUBIC, CUBIC], "are both for psnr"),
        (changed(CUBIC, coefficients=[0, 1, -2, 0]), "not monotone"),
        (changed(CUBIC, low=40), "low must be under high"),
        (changed(CUBIC, low=float("nan")), "strict JSON"),
        (SIGMOIDS | {"metric": "pevq"}, "the terms of pevq are"),
        (SIGMOIDS | {"metric": "psnr"}, "only pevq and opvq"),
        (changed(SIGMOIDS, terms={"luma": {"low": 0, "high": 1, "weight": -1, "alpha": 1, "beta": 0}}), "weight"),
        (CARPHONE, "carphone_pristine.mp4: not a model"),
        ("absent.json", "absent.json: cannot be opened"),
    ],
)
def test_what_is_no_usable_model_is_refused_before_any_work(model, words):
    with pytest.raises(InputError, match=words):
        framegauge.compare("no.mp4", "no.mp4", model=model)


@pytest.mark.parametrize("engine", [{}, {"engine": "libvmaf"}])
def test_a_vmaf_model_serves_either_engine(engine):
    model = CUBIC | {"metric": "vmaf", "options": {"model": "v0.6.1"} | engine}
    (vmaf,) = compare(model, "vmaf", max_frames=3).metrics.values()
    assert vmaf.options["engine"] == "fast"
    assert vmaf.values["predicted_dmos"] == pytest.approx(cubic_dmos(vmaf.score))

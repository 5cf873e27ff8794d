import hashlib
import json

import pytest

import framegauge
from framegauge.engine.request import Request
from tests.support import cli
from tests.support.clips import CARPHONE, CARPHONE_DISTORTED
from tests.support.libvmaf import libvmaf_alone, traces_of, write_damaged_pair, write_model

ADM2, AIM, MOTION2, MOTION3, VIF0, VIF3 = (
    f"VMAF_integer_feature_{name}_score" for name in ("adm2", "aim", "motion2", "motion3", "vif_scale0", "vif_scale3")
)
CAMBI, CHROMA = "Cambi_feature_cambi_score", "Speed_chroma_feature_speed_chroma_u_score"
CHROMA_OPTIONS = {"speed_sigma_nn": 0.19, "speed_nn_floor": 0.1, "speed_weight_var_mode": 5, "speed_kernelscale": 1.0}
OURS = [
    (ADM2, {"adm_enhn_gain_limit": 1.2, "adm_noise_weight": 0.1}),
    (AIM, {"adm_csf_mode": 2, "adm_norm_view_dist": 5.0, "adm_ref_display_height": 1080}),
    (MOTION2, {"motion_five_frame_window": False}),
    (MOTION3, {"motion_max_val": 0.25}),
    (VIF0, {"vif_enhn_gain_limit": 1.1}),
    (VIF3, {"vif_enhn_gain_limit": 1}),
    (VIF3, {"vif_enhn_gain_limit": 100}),
    (CAMBI, {"cambi_eotf": "pq", "cambi_max_val": 5.5}),
    (CHROMA, CHROMA_OPTIONS | {"speed_prescale": 0.75, "speed_prescale_method": "bilinear"}),
]


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return write_damaged_pair(tmp_path_factory.mktemp("pair"), (320, 240), "yuv444p", frames=3)


def measured(pair, model, engine):
    return framegauge.compare(*pair, metrics=f"vmaf:model={model}:engine={engine}", align="none").metrics["vmaf"]


def test_a_model_with_options_of_its_own_scores_as_in_libvmaf_on_both_engines(pair, tmp_path):
    model = write_model(tmp_path / "My Model ü.JSON", OURS)
    expected = traces_of(libvmaf_alone(pair[0].parent, model=f"path={model}"))
    assert measured(pair, model, "libvmaf").traces == {
        name: pytest.approx(trace, abs=1e-5)  # its SIMD code rounds such a gain limit in another way
        for name, trace in expected.items()
    }
    ours = measured(pair, model, "fast")
    assert ours.traces == {name: pytest.approx(trace, abs=2e-3) for name, trace in expected.items()}
    assert ours.options["model"] == str(model)
    assert hashlib.sha256(model.read_bytes()).hexdigest() in ours.notes[-1]


@pytest.mark.parametrize(
    ("feature", "options", "lacking"),
    [
        ("psnr_y", {}, "psnr_y"),
        (MOTION2, {"motion_force_zero": True}, "motion_force_zero"),
        (MOTION3, {"motion_moving_average": True}, "motion_moving_average=True"),
        (ADM2, {"adm_norm_view_dist": 4.5}, "adm_norm_view_dist=4.5"),
        (CHROMA, {}, "speed_sigma_nn=0.29"),
    ],
)
def test_what_our_kernels_lack_is_named_and_left_to_libvmaf(pair, tmp_path, feature, options, lacking):
    model = write_model(tmp_path / "model.json", [(VIF0, {}), (feature, options)])
    with pytest.raises(framegauge.InputError, match=f"{lacking}.*; use engine=libvmaf"):
        measured(pair, model, "fast")
    expected = traces_of(libvmaf_alone(pair[0].parent, model=f"path={model}"))
    assert measured(pair, model, "libvmaf").traces["vmaf"] == expected["vmaf"]


def test_the_command_takes_a_file_that_only_its_gate_names(tmp_path):
    model = write_model(tmp_path / "model.json", [(ADM2, {})])
    model.write_text(model.read_text(), encoding="utf-16")  # as PowerShell saves it
    arguments = ["compare", CARPHONE, CARPHONE_DISTORTED, "--max-frames", 1, "--align", "none", "--format", "json"]
    run = cli.framegauge(*arguments, "-m", "psnr", "--fail-under", f"vmaf:model={model}.min=10")
    # libvmaf 3.2's adm2 of 0.841802 is scaled to 0.545901.
    expected = (0.75 * 0.994997 - 0.5 * 0.992078 + 0.5 + 0.25) / 0.0125
    assert json.loads(run.stdout)["metrics"]["vmaf"]["score"] == pytest.approx(expected, abs=1e-3)


def test_a_request_is_known_by_what_its_file_holds(tmp_path):
    def identity(rho):
        return Request.parse(metrics=f"vmaf:model={write_model(tmp_path / 'm.json', [(ADM2, {})], rho)}").identity()

    assert identity(-0.5) == identity(-0.5) != identity(-0.6)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: None, "cannot be opened"),
        (lambda text: text[:-9], "Unterminated string"),
        (lambda text: "[]", "no model_dict"),
        (lambda text: f'{{"0": {text}}}', "bootstrapped"),
        (lambda text: text.replace("0.0125, ", ""), "slopes and intercepts"),
        (lambda text: text.replace("[{}]", "[]"), "feature_opts_dicts"),
        (lambda text: text.replace("[{}]", '[{"adm_min_val": [1]}]'), "option"),
        (lambda text: text.replace("nu_svr", "guess"), "could not load"),
        (lambda text: text.replace("rho", "row"), "has no rho"),
        (lambda text: text.replace("total_sv 2", "total_sv 1"), "support vectors"),
        (lambda text: text.replace("[{}]", '[{"adm_enhn_gain_limit": 0.5}]'), "refuses an option"),
        (lambda text: text.replace("integer_", ""), "float"),
    ],
)
def test_a_file_that_is_no_model_is_refused_before_any_video_is_opened(tmp_path, spoil, cause):
    model = tmp_path / "spoiled.json"
    if text := spoil(write_model(tmp_path / "good.json", [(ADM2, {})]).read_text()):
        model.write_text(text)
    with pytest.raises(framegauge.InputError, match=f"spoiled.json: .*{cause}"):
        framegauge.compare("no src", "no pvs", metrics=f"vmaf:model={model}")

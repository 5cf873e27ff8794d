import numpy as np
import pytest

import framegauge
from framegauge.metrics.vmaf.bindings.prediction import predict
from framegauge.metrics.vmaf.models import BUILT_IN
from tests.support.clips import BIKES, CARPHONE, CARPHONE_DISTORTED


@pytest.mark.parametrize(
    ("model", "pair"),
    [
        ("v0.6.1", (CARPHONE, CARPHONE_DISTORTED)),
        ("v0.6.1neg", (CARPHONE, CARPHONE_DISTORTED)),
        ("4k_v0.6.1", (CARPHONE, CARPHONE_DISTORTED)),
        ("4k_v0.6.1neg", (CARPHONE, CARPHONE_DISTORTED)),
        ("v1.0.16_3d0h", (BIKES, BIKES)),
    ],
)
def test_the_features_in_libvmafs_log_give_its_scores(model, pair):
    result = framegauge.compare(*pair, metrics=f"vmaf:engine=libvmaf:model={model}", align="none", max_frames=3)
    traces = result.metrics["vmaf"].traces
    features = {full: np.array(traces[name]) for extractor in BUILT_IN[model] for name, full in extractor.names.items()}
    assert predict(model, features) == pytest.approx(traces["vmaf"], abs=1e-3)  # they have six decimals


def test_a_missing_feature_is_an_error():
    with pytest.raises(framegauge.FramegaugeError, match="could not score these features"):
        predict("v0.6.1", {"VMAF_integer_feature_adm2_score": np.ones(2)})

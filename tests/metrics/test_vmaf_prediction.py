import numpy as np
import pytest

import framegauge
from framegauge.metrics._libvmaf.prediction import predict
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
    result = framegauge.compare(*pair, metrics=f"vmaf:model={model}", align="none", max_frames=3)
    traces = {name: np.array(trace) for name, trace in result.metrics["vmaf"].traces.items()}
    scores = traces.pop("vmaf")
    assert predict(model, traces) == pytest.approx(scores, abs=1e-3)  # the log has six decimals


def test_a_missing_feature_is_an_error():
    with pytest.raises(framegauge.FramegaugeError, match="could not score these features"):
        predict("v0.6.1", {"integer_adm2": np.ones(2)})

import math

import numpy as np
import pytest

from framegauge.metrics._pevq_opvq.mapping import COEFFICIENTS, Term, predicted_dmos, rewards
from framegauge.metrics._pevq_opvq.window import INDICATORS, pooled

UNDAMAGED = dict.fromkeys(INDICATORS, 0.0)


def test_the_worked_example_of_the_thesis():
    indicators = dict(zip(INDICATORS, (7.118528, 1.021960, 6.186605, 1.238975), strict=True))
    assert predicted_dmos(indicators, COEFFICIENTS["vga"]) == pytest.approx(3.284585, abs=1e-6)  # its §7.1.3


@pytest.mark.parametrize(
    ("format", "four_terms", "fifth"),
    [
        ("vga", 4.636, 27700.040463 / (1 + math.exp(11.2761009))),
        ("cif", 4.687, 0.9729061 / (1 + math.exp(0.7472324))),
        ("qcif", 4.795, 0.2176915 / (1 + math.exp(-2.4768872))),
    ],
)
def test_no_damage_gives_each_format_its_top_score(format, four_terms, fifth):
    assert predicted_dmos(UNDAMAGED, COEFFICIENTS[format]) == pytest.approx(four_terms, abs=5e-4)
    with_repeats = predicted_dmos(UNDAMAGED | {"frame_repeat": 0.0}, COEFFICIENTS[format])
    assert with_repeats == pytest.approx(min(four_terms + fifth, 5), abs=5e-4)


@pytest.mark.parametrize(
    ("format", "terms", "score"),
    [
        ("vga", [4.1658495, -61.9965925, -1.0902176, -0.2080592, 0.1340338], 4.146385),
        ("cif", [3.9677533, 0.1463703, -1.103654, -0.5243538, 0.047215], 4.227850),
        ("qcif", [4.2351567, 2.5008127, -0.9117696, -0.6583017, 0.1109352], 4.349849),
    ],
)
def test_each_row_of_the_tables_with_some_damage(format, terms, score):
    # B-96, worked out from the tables of B.1.12 as printed.
    indicators = {"luma": 4, "chroma": 1.5, "omitted": 3, "introduced": 18, "frame_repeat": 0.4}
    rows = COEFFICIENTS[format].terms
    assert [rows[name].at(value) for name, value in indicators.items()] == pytest.approx(terms, abs=1e-7)
    assert predicted_dmos(indicators, COEFFICIENTS[format]) == pytest.approx(score, abs=1e-6)


def test_an_indicator_is_limited_before_its_sigmoid():
    term = Term(low=1, high=2, weight=6, alpha=math.log(2), beta=0)
    assert term.at(np.array([0, 1, 2, 9])) == pytest.approx([6 / 3, 6 / 3, 6 / 5, 6 / 5])


def test_the_score_stays_between_1_and_5():
    assert predicted_dmos(UNDAMAGED | {"luma": 26.0}, COEFFICIENTS["vga"]) == 1
    assert predicted_dmos(UNDAMAGED | {"chroma": 12.0}, COEFFICIENTS["vga"]) == 5


def test_heavy_chroma_damage_is_rewarded_at_vga_only():
    damaged = UNDAMAGED | {"luma": 5.0, "chroma": 12.0}
    gain = 61.9967023 * (1 - 1 / (1 + math.exp(0.8956342 * 11.9341383 - 14.587778)))
    assert rewards(damaged, COEFFICIENTS["vga"]) == pytest.approx({"chroma": gain}, abs=1e-4)
    assert rewards(damaged, COEFFICIENTS["cif"]) == {}


def test_introduced_motion_pools_as_a_root_mean_square_and_the_rest_as_means():
    spatial, temporal = np.array([1.0, 2.0, 6.0]), np.array([np.nan, 1.0, 7.0])
    traces = {"luma": spatial, "chroma": spatial, "omitted": temporal, "introduced": temporal}
    assert pooled(traces) == {"luma": 3, "chroma": 3, "omitted": 4, "introduced": 5}

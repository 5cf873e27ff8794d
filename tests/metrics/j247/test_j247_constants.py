"""The constants that J.247 prints, to the last digit. A worked example would let a small change through."""

import math

import numpy as np
import pytest

from framegauge.metrics._j247 import repeats
from framegauge.metrics._ntt_yonsei import survey
from framegauge.metrics._pevq_opvq import colour
from framegauge.metrics._pevq_opvq import mapping as annex_b
from framegauge.metrics.ntt import freeze_length
from framegauge.metrics.ntt import mapping as annex_a
from framegauge.metrics.ntt import registration as ntt_registration
from framegauge.metrics.pevq import repeats as frame_repeat
from framegauge.metrics.psytechnics import features, offsets, spatial, temporal
from framegauge.metrics.psytechnics import mapping as annex_c
from framegauge.metrics.yonsei import mapping as annex_d
from framegauge.metrics.yonsei import registration as yonsei_registration
from framegauge_gpu.reference.j247 import canny, csf, edginess, ntt, texture, yonsei

TABLE_A1 = {
    2: (0.03, 1.99, 1.33),
    3: (0.06, 1.53, 2.11),
    4: (0.13, 1.06, 2.83),
    5: (0.16, 9.01, 1.34),
    6: (0.18, 15.38, -5.23),
    7: (0.21, 21.47, -11.33),
    8: (0.24, 24.84, -16.37),
}
TABLE_A2 = {
    "vga": (0.08902650, -0.50462008, -1.00336199, -0.01556439, -0.00130027, -280.38247290, 2.13943898),
    "cif": (0.10674316, -0.42102154, -0.95745108, -0.01931476, -0.00452231, -58.61923757, 1.38258338),
    "qcif": (0.11041146, -0.61015931, -1.37400776, -0.00123345, -0.12711221, -1.84263528, 1.43376451),
}
TABLES_OF_B_1_12 = {
    "vga": (
        63.1413711,
        [
            (0.0000000, 26.3458920, 5.5178358, 0.1982675, -1.9184154),
            (0.0888870, 11.9341383, -61.9967023, 0.8956342, -14.587778),
            (0.0000000, 1603.352661, -12.8507869, 0.0026048, 2.3705606),
            (0.0000000, 44.0389137, -0.2219432, 0.7256163, -15.768180),
            (0.0000000, 3.3093989, 27700.040463, 2.4068676, 11.2761009),
        ],
    ),
    "cif": (
        1.6945190,
        [
            (0.000000, 26.3458919, 5.3172446, 0.18924704, -1.8354605),
            (0.088887, 11.9341383, 492.6884156, 0.56603720, 7.2721399),
            (0.000000, 1603.35266, -26163.42844, 0.00234274, 10.066421),
            (0.000000, 44.0389137, -1.2873113, 0.04960221, -0.5178041),
            (0.000000, 3.3093988, 0.9729061, 5.57149036, 0.7472324),
        ],
    ),
    "qcif": (
        -0.9269844,
        [
            (0.0000000, 26.3458920, 6.1842156, 0.1683161, -1.4493381),
            (0.0888870, 11.9341383, 2.5008131, 1.3506481, -17.748015),
            (0.0000000, 1603.35266, -5699.585091, 0.0036791, 8.7293193),
            (0.0000000, 44.0389137, -0.8661656, 0.3119277, -6.7674783),
            (0.0000000, 3.3093989, 0.2176915, 6.0962224, -2.4768872),
        ],
    ),
}
TABLES_C5_TO_C7 = {
    "qcif": (0.359501, -0.268847, -2.14558, -0.0182121, -0.000862422, 0.0130037, 0.100673, 0.156619, -0.657666),
    "cif": (0.0865316, 0.0516083, -1.87902, -0.00286291, -0.00128058, 0.0320282, 0.18545, 0.177194, -6.00357),
    "vga": (0.310165, -0.210169, -5.37116, -0.00312647, -0.00358783, 0.00749104, 0.150466, 0.365469, -2.70389),
}
RATES_OF_TABLES_D2_TO_D4 = {
    "qcif": [(0, 3), (3, 6.1), (6.1, 9.1), (9.1, 11.3), (12.5, 21), (21, 29.5), (29.5, 35)],
    "cif": [(0, 3), (3, 6.1), (6.1, 9.1), (9.1, 11.3), (11.3, 14.5), (14.5, 21), (21, 29.5), (29.5, 35)],
    "vga": [(6, 9.5), (9.5, 11.3), (14.5, 21), (21, 29.5), (29.5, 35)],
}
FORMATS = ("qcif", "cif", "vga")


def test_annex_a():
    assert (freeze_length.G_COEFFICIENTS, annex_a.COEFFICIENTS) == (TABLE_A1, TABLE_A2)
    assert (50, 20, math.tan(0.05236), 8) == (annex_a.PSNR_CAP, ntt.R_MIN, ntt.AXIS_TANGENT, ntt.BLOCK)
    assert (ntt_registration.BACK_SECONDS, ntt_registration.FORWARD_SECONDS) == (0.25, 2)


def test_annex_b():
    tables = {name: (offset, list(terms.values())) for name, (offset, terms) in annex_b.COEFFICIENTS.items()}
    assert tables == TABLES_OF_B_1_12
    assert ([repeats.BORDER[name] for name in FORMATS], repeats.ANALYSIS_BORDER) == ([3, 6, 12], 10)
    assert (colour.SPARSE_SHARE, colour.LUMA_STEP_LIMIT, edginess.CHANGE_LIMIT) == (0.0008, 50, 40)
    assert (frame_repeat.REPEAT_SHARE, frame_repeat.SKIP_SHARE) == (0.7981483, 0.2018517)
    assert (frame_repeat.CONNECTED_WEIGHT, frame_repeat.SEPARATE_WEIGHT) == (1.9515, 2.2288)


def test_annex_b_masks_edges_by_brightness_and_by_saturation():
    def plane(level, slope=0):
        """Its edginess is 3 × `slope`."""
        return np.tile(level - slope * np.arange(12), (1, 12, 1)).astype(np.uint8)

    assert edginess.luma_edginess_change(plane(120), plane(120, 1), 2) == pytest.approx([80 * 3 / (80 + 20)])
    chroma = edginess.chroma_edginess_change(plane(158), plane(168), plane(158, 1), plane(168, 2), 1, 1, (12, 12), 2)
    assert chroma == pytest.approx([40 * (3 + 6) / 2 / (40 + 0.8 * math.hypot(30, 40))])


def test_annex_c():
    assert {name: (*annex_c.WEIGHTS[name], annex_c.K[name]) for name in FORMATS} == TABLES_C5_TO_C7
    assert [spatial.BANDS[name] for name in FORMATS] == [((2, 1), (0, 1)), ((1, 3), (0, 2)), ((2, 2), (0, 2))]
    assert spatial.BLUR_WEIGHTS[0].tolist() == [149, 130, 112, 93, 74, 56, 37, 19]
    assert (temporal.SKIP_BOUNDS, temporal.SKIP_CUBIC) == ((0.3307, 4.8754), (-0.030818, 0.42321, -1.9498, 5.4698))
    assert (features.STATIC_CORRELATION, offsets.HISTORY, csf.FIT_STEP) == (0.999, 10, 4)
    assert round(texture.DCT_MIN_VALUE, 6) == 8


def test_annex_c_rates_a_bin_of_freezes():
    f1, f2 = 5.767127 - 0.580342 * math.log(3.442218 * 5 + 3.772878), -0.00007 * 25**2 - 0.088499
    assert temporal.bin_rating(5, 25) == pytest.approx(1 / (f2 * f1 + 0.000328 * 25**2 + 0.637424), rel=1e-12)


def test_the_kernel_of_c6_has_the_checksum_of_the_printed_one():
    quadrant, places = csf.csf_kernel()[20:, 20:], np.arange(1, 442).reshape(21, 21)
    assert (quadrant * places).sum() == pytest.approx(-4.079556199033101, abs=1e-13)


def test_annex_d():
    """Table D.1, and each row's β and α, are tried in test_yonsei.py."""
    rates = {name: [(round(row[0], 9), round(row[1], 9)) for row in rows] for name, rows in annex_d.RATE_BIAS.items()}
    assert rates == RATES_OF_TABLES_D2_TO_D4
    assert (annex_d.EPSNR_CAP, annex_d.FEATURE_WEIGHT, yonsei_registration.WINDOW_SECONDS) == (50, -1 / 14, 2)
    assert (110, math.tan(0.225)) == (yonsei.R_MIN, yonsei.AXIS_TANGENT)


def test_the_readings_that_the_docs_state_where_the_annexes_are_silent():
    assert (canny.LOW, canny.HIGH, yonsei.EDGE_THRESHOLD, offsets.SEARCH, survey.REACH) == (50, 150, 200, 4, 4)
    assert (ntt_registration.MACRO_SECONDS, yonsei_registration.SEARCH_SECONDS) == (10, 3)

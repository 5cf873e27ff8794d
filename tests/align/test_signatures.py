"""What every matcher shares, against NumPy's `corrcoef` and Python's sets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framegauge.align.signatures import Signatures, correlation
from framegauge.measure.runs import frames_in
from tests.support.clips import carphone


def test_each_form_of_likeness_is_pearsons_correlation_whatever_the_depth_and_the_levels():
    lumas = np.array([luma for luma, _, _ in carphone(30)[::6]])
    expected = np.corrcoef(lumas.reshape(len(lumas), -1))
    deep, dim = Signatures.of(lumas.astype(np.uint16) * 16, 16), Signatures.of(lumas / 2 + 20)
    assert deep.variance == pytest.approx(lumas.var(axis=(1, 2)))
    assert deep.correlations(dim) == pytest.approx(expected)
    assert deep[1:].paired_correlations(dim[:-1]) == pytest.approx(expected.diagonal(1))
    assert correlation(lumas[0], lumas[3]) == pytest.approx(expected[0, 3])


def test_a_flat_picture_is_like_no_other():
    pictures = np.array([carphone(1)[0][0], np.full((144, 176), 16)])
    assert Signatures.of(pictures).correlations(Signatures.of(pictures))[1] == pytest.approx([0, 0], abs=1e-9)
    assert correlation(*pictures) == 0


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 12))))
def test_the_frames_in_any_ranges_are_their_union_in_order(ranges):
    firsts, lengths = np.array(ranges, int).reshape(-1, 2).T
    expected = sorted({first + step for first, length in ranges for step in range(length + 1)})
    assert frames_in(firsts, firsts + lengths).tolist() == expected

import numpy as np
import pytest

from framegauge_gpu.backend import NumbaBackend
from framegauge_gpu.reference.pictures.thumbnails import cross_products


@pytest.mark.parametrize("count", [1, 4, 5, 11])
def test_products_are_exact_for_any_number_of_rows(count):
    these, those = (np.random.default_rng(rows).integers(0, 1 << 16, (rows, 6301), np.uint16) for rows in (count, 7))
    for other in (these, those):
        expected = these.astype(np.int64) @ other.astype(np.int64).T
        assert np.array_equal(NumbaBackend().run(cross_products, these, other), expected)

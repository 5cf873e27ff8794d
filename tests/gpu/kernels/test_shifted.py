import numpy as np
import pytest

from framegauge_gpu import get_backend
from framegauge_gpu.reference.pictures.shifted import shifted_errors, shifted_moments, shifted_products

pytestmark = pytest.mark.parametrize("backend", ["numpy", "numba"])


def test_each_shift_moves_the_source_under_a_fixed_pvs(backend):
    run, src = get_backend(backend).run, np.arange(9, dtype=np.uint8).reshape(1, 3, 3)
    pvs, box = np.full_like(src, 3), (1, 1, 1, 1)
    assert np.array_equal(run(shifted_products, src, pvs, box, (1, 1), 8), 3 * src)
    assert np.array_equal(run(shifted_moments, src, box, (1, 1)), (src, src**2))
    assert np.array_equal(run(shifted_errors, src, pvs, box, (1, 1)), (np.abs(src - 3.0), (src - 3.0) ** 2))


@pytest.mark.parametrize("depth", [8, 10, 12, 14, 15, 16])
def test_the_widest_white_rows_do_not_overflow(backend, depth):
    peak = (1 << depth) - 1
    white = np.full((1, 3, 16384), peak, np.uint8 if depth == 8 else np.uint16)
    products = get_backend(backend).run(shifted_products, white, white, (1, 1, 16382, 1), (1, 1), depth)
    assert set(products.ravel()) == {16382 * peak * peak}

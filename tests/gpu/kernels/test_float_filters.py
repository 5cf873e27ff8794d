import numba
import numpy as np
import pytest
from scipy.signal import correlate

from framegauge_gpu.cpu.simd import float_filters
from framegauge_gpu.cpu.simd.lanes import LANES

OUTPUTS = 8


# A machine compiles only its own shape, but any shape runs on it.
@pytest.mark.parametrize("registers", [(128, 16), (256, 16), (512, 32)], ids=["SSE", "AVX2", "AVX-512"])
@pytest.mark.parametrize(("dtype", "length"), [(np.float32, 17), (np.float64, 5)])
def test_every_shape_of_registers_filters_and_rounds_a_product(monkeypatch, registers, dtype, length):
    monkeypatch.setattr(float_filters, "_registers", lambda context: registers)
    run = float_filters.storing_filter(OUTPUTS)
    # Small whole numbers and eighths, whose sums are exact in any order.
    taps = (np.minimum(np.arange(length), np.arange(length)[::-1]) + 1).astype(dtype) / 8
    x, y = both = np.random.default_rng(1).integers(0, 32, (2, OUTPUTS + length - 1, LANES)).astype(dtype)
    target = np.full((OUTPUTS, 2, LANES), -1, dtype)

    @numba.njit
    def filter_product(values, second, taps, target):
        run(values, (0, second), (LANES, 4 * LANES), taps, 0.5, target, LANES, 2 * LANES)

    filter_product(both, x.size, tuple(taps), target)
    assert (target[:, 1] == np.floor(correlate(x * y, taps[:, None], "valid", "direct") + 0.5)).all()
    assert (target[:, 0] == -1).all()

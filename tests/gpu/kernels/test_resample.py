import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framegauge_gpu import get_backend
from framegauge_gpu.reference.pictures.resample import area_reduce, to_8_bit

BACKENDS = [get_backend("numpy"), get_backend("numba")]


@pytest.mark.parametrize("backend", BACKENDS, ids=lambda backend: backend.name)
def test_each_cell_is_the_mean_of_the_area_that_it_covers(backend):
    row = np.array([[[0, 30, 90]]], np.uint8)
    # (0 + 30 / 2) / 1.5 and (30 / 2 + 90) / 1.5
    assert backend.run(area_reduce, row, 8, 1, 1, (3, 1), (2, 1)).tolist() == [[[10, 70]]]


@given(
    st.integers(2, 150), st.integers(2, 150), st.floats(0.05, 1), st.sampled_from([8, 10, 16]), st.sampled_from([1, 2])
)
def test_the_reduction_is_within_two_levels_of_the_exact_area_mean(width, height, scale, depth, step):
    size = max(1, round(width * scale)), max(1, round(height * scale))
    shape = 1, -(-height // step), -(-width // step)
    planes = np.random.default_rng(width).integers(0, 1 << depth, shape).astype(np.uint8 if depth == 8 else np.uint16)
    full = planes[0].repeat(step, 0).repeat(step, 1)[:height, :width] / (1 << (depth - 8))
    rows = full.repeat(size[1], 0).reshape(size[1], height, width).mean(1)
    exact = rows.repeat(size[0], 1).reshape(size[1], size[0], width).mean(2)
    defined, tuned = (b.run(area_reduce, planes, depth, step, step, (width, height), size) for b in BACKENDS)
    assert np.array_equal(defined, tuned)
    assert np.abs(defined - exact).mean() < 0.5
    assert np.abs(defined - exact).max() < 2


@pytest.mark.parametrize("backend", BACKENDS, ids=lambda backend: backend.name)
def test_16_bit_white_stays_white(backend):
    white = np.full((1, 9, 9), 65535, np.uint16)
    assert (backend.run(area_reduce, white, 16, 1, 1, (9, 9), (4, 4)) == 255).all()


def test_deep_samples_round_to_the_nearest_8_bit_level():
    assert to_8_bit(np.array([0, 1, 2, 513, 1023], np.uint16), 10).tolist() == [0, 0, 1, 128, 255]

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framegauge_gpu import get_backend

SHAPES = st.tuples(st.integers(1, 3), st.integers(1, 40), st.integers(1, 200))


@pytest.mark.parametrize("name", ["numpy", "numba"])
@given(luma=SHAPES, chroma=SHAPES, bits=st.integers(0, 8))
def test_what_is_packed_comes_back_whole(name, luma, chroma, bits):
    backend, generator, shapes = get_backend(name), np.random.default_rng(bits), [luma, chroma, chroma]
    # Some wrap round from 255 to 0.
    src, pvs = ([(250 + generator.integers(0, 1 << bits, s)).astype(np.uint8) for s in shapes] for _ in range(2))
    pvs[0] = pvs[0][..., ::-1]
    packed = backend.pack(src, pvs)
    backend.pack(pvs, src)
    for side, again in zip((src, pvs), backend.unpack(packed, shapes), strict=True):
        assert [stack.tolist() for stack in again] == [stack.tolist() for stack in side]


def test_differences_of_one_level_take_two_bits():
    src = np.broadcast_to(np.arange(256, dtype=np.uint8)[:, np.newaxis], (1, 256, 640)).copy()
    (packed,) = get_backend("numba").pack([src] * 3, [src + 1] * 3)
    # A block of 64 takes 16 bytes and one for its count, and the SRC's first row is copied.
    assert packed.size == 3 * (640 + (2 * src.size - 640) // 64 * 17) + 64

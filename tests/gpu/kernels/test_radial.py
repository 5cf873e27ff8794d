import numpy as np
import pytest

from framegauge_gpu import get_backend
from framegauge_gpu.reference.measures.radial import radial_spectra

pytestmark = pytest.mark.parametrize("backend", ["numpy", "numba"])


@pytest.mark.parametrize(("side", "last_bin"), [(256, 80), (128, 40)])
def test_bins_are_means_over_rings_of_the_whole_transform(backend, side, last_bin):
    planes = np.random.default_rng(0).integers(0, 256, (1, 300, 291), np.uint8)
    magnitude = np.abs(np.fft.fftshift(np.fft.fft2(planes[0, 7 : 7 + side, 30 : 30 + side])))
    radius = np.hypot(*(np.indices((side, side)) - side // 2))
    expected = [magnitude[(a - 1 < radius) & (radius <= a)].mean() for a in range(last_bin + 1)]
    spectra = get_backend(backend).run(radial_spectra, planes, ((7, 30),), side, last_bin)
    assert spectra[0, 0] == pytest.approx(expected, rel=1e-5)


def test_one_pixel_has_its_own_level_in_every_bin(backend):
    planes = np.zeros((1, 256, 256), np.uint8)
    planes[0, 100, 33] = 7
    assert get_backend(backend).run(radial_spectra, planes, ((0, 0),), 256, 80) == pytest.approx(7, rel=1e-5)

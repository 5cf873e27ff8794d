from collections.abc import Iterator

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cases import Case, Sample
from framegauge_gpu.reference.vmaf.cambi import Settings, banding, visible_codes, window_side

# Tuned versions have the contrast values in float32.
TOLERANCE = 1e-6


def banded(sample: Sample) -> Array:
    """Slopes from black to grey, in bands of one 8-bit level, with specks. Later frames are partly noisy."""
    noisy, generator = sample.pair()[0], np.random.default_rng(0)
    time, y, x = np.ogrid[: sample.frames, : sample.height, : sample.width]
    slopes = 16 + (x + time) // 11 + y // 17 + 60 * (3 * y // sample.height) + (generator.random(noisy.shape) < 0.03)
    codes = np.minimum(slopes, 255) << (sample.depth - 8)
    fine = (x // 5 % 3 << sample.depth >> 10) * (y % 40 < 20) * (sample.depth > 8)
    return np.where((time > 0) & (x % 64 > 30), noisy, codes - fine).astype(noisy.dtype)


def cases(sample: Sample) -> Iterator[Case]:
    width, height = sample.width, sample.height
    window = max(window_side(width, height, False), 9)
    plain = Settings(width, height, sample.depth < 10, False, window, *visible_codes("bt1886"))
    for luma, settings in (
        (banded(sample), plain),
        (banded(sample), Settings(width, height, plain.dithered, True, 17, *visible_codes("bt1886", 0.06))),
        (banded(sample), Settings(width * 2 // 3, height * 3 // 4, True, False, 35, *visible_codes("pq"))),
        (sample.pair()[0], plain),
    ):
        yield Case(banding, (luma, sample.depth, settings), rtol=TOLERANCE)

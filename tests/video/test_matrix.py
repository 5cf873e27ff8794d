"""A change of matrix moves luma by what the chroma at that very pixel gives."""

import numpy as np

from framegauge.video.conversion.matrix import in_matrix
from framegauge.video.frames import Frame, Layout


def test_subsampled_chroma_is_interpolated_to_the_luma_samples():
    def cr_at(x, y):
        return 400 + 16 * x + 8 * y

    y, x = np.mgrid[:8, :8]
    cr = cr_at(x[::2, ::2], y[::2, ::2] + 0.5).astype(np.uint16)
    frame = Frame(np.full((8, 8), 500, np.uint16), np.full((4, 4), 512, np.uint16), cr)
    converted = in_matrix(frame, "bt601", Layout(8, 8, depth=10, full_range=True, matrix="bt709"))
    # With no Cb, BT.601 has R = Y + 1.402 Cr, G = Y - 0.714136 Cr and B = Y.
    expected = 500 + (0.2126 * 1.402 - 0.7152 * 0.714136) * (cr_at(x, y) - 512)
    assert np.abs(converted.y - expected)[1:-1, :-1].max() <= 0.5

"""The Sobel pair of 8-bit rows, as steps for other loops."""

import numpy as np

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import inlined


@inlined
def gradient_sizes(above: Array, level: Array, below: Array, x: int) -> tuple[np.int32, np.int32]:
    """|across| and |down| at column x + 1."""
    falling, rising = np.int32(below[x + 2]) - np.int32(above[x]), np.int32(above[x + 2]) - np.int32(below[x])
    across = np.int32(falling + rising + 2 * (np.int32(level[x + 2]) - np.int32(level[x])))
    down = np.int32(falling - rising + 2 * (np.int32(below[x + 1]) - np.int32(above[x + 1])))
    return np.int32(abs(across)), np.int32(abs(down))

"""The Sobel pair, where a picture has all eight neighbours."""

from framegauge_gpu.arrays import Array


def sobel(planes: Array) -> tuple[Array, Array]:
    """The gradients across and down of a signed stack, each without the outermost pixels."""
    across, down = planes[:, :, 2:] - planes[:, :, :-2], planes[:, 2:] - planes[:, :-2]
    return across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:], down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]

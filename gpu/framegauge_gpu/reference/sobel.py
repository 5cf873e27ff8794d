"""The Sobel pair, where a picture has all eight neighbours."""

from framegauge_gpu.arrays import Array, array_module


def sobel(planes: Array) -> tuple[Array, Array]:
    """The gradients across and down of a signed stack, each without the outermost pixels."""
    across, down = planes[:, :, 2:] - planes[:, :, :-2], planes[:, 2:] - planes[:, :-2]
    return across[:, :-2] + 2 * across[:, 1:-1] + across[:, 2:], down[:, :, :-2] + 2 * down[:, :, 1:-1] + down[:, :, 2:]


def near_an_axis(across: Array, down: Array, tangent: float) -> Array:
    """Whether a gradient is closer to horizontal or vertical than the angle with this `tangent`."""
    xp = array_module(across)
    run, rise = xp.abs(across), xp.abs(down)
    near: Array = xp.minimum(run, rise) < tangent * xp.maximum(run, rise).astype(xp.float64)
    return near

"""The patterns' geometry, without anti-aliasing. Each gives every pixel's index into a palette."""

import math
import random
from dataclasses import dataclass

import numpy as np

from framegauge_gpu import Array

# Primes, so that edges fall at every place within a codec's blocks (§4.3.2).
RING_WIDTH = 29
HEXAGON_SIDE = 47
# The thesis gives no measures for its honeycomb. No side of a hexagon is then level, upright or at 45°.
HEXAGON_TILT = math.radians(10)
CIRCLES = 24


@dataclass(frozen=True)
class Canvas:
    """A frame, and how far the pattern has moved right and down in it."""

    width: int
    height: int
    dx: int = 0
    dy: int = 0

    def from_corner(self) -> tuple[Array, Array]:
        """A row of x and a column of y."""
        return np.arange(self.width)[np.newaxis] - self.dx, np.arange(self.height)[:, np.newaxis] - self.dy

    def from_centre(self) -> tuple[Array, Array]:
        x, y = self.from_corner()
        return x - self.width // 2, y - self.height // 2


def diagonal(canvas: Canvas) -> Array:
    """Equation 4.1, as grey levels."""
    x, y = canvas.from_corner()
    return _sine_squared((x + y) * np.pi / min(canvas.width, canvas.height))


def radial(canvas: Canvas) -> Array:
    """Equation 4.2, as grey levels."""
    x, y = canvas.from_centre()
    return _sine_squared(2 * np.pi * np.hypot(x / canvas.width, y / canvas.height))


def rings(canvas: Canvas) -> Array:
    """Equation 4.4: each pixel's n − 1."""
    x, y = canvas.from_centre()
    index: Array = np.sqrt(x * x + y * y).astype(np.int32) // RING_WIDTH
    return index


def honeycomb(canvas: Canvas) -> Array:
    """Hexagons in seven colours, so placed that each touches the six other colours (§4.4.3)."""
    x, y = canvas.from_centre()
    # A hexagon is where three families of parallel lines put a point in the same triangles.
    normals = HEXAGON_TILT + np.radians([0, 120, 240])
    pitch = HEXAGON_SIDE * math.sqrt(3) / 2
    a, b, c = (np.floor(((x + 0.5) * math.cos(n) + (y + 0.5) * math.sin(n)) / pitch).astype(np.int32) for n in normals)
    column, row = (a - c + 1) // 3, (b - a + 1) // 3
    index: Array = (column + 3 * row) % 7
    return index


def circles(canvas: Canvas, seed: int) -> Array:
    """Discs of random place and size, numbered from 1, on a ground of 0 (§4.4.6). Later ones lie on top."""
    draw = random.Random(seed).random  # the one generator whose sequence Python promises to keep
    x, y = canvas.from_corner()
    index = np.zeros((canvas.height, canvas.width), np.uint8)
    for number in range(1, CIRCLES + 1):
        centre_x, centre_y = draw() * canvas.width, draw() * canvas.height
        radius = (0.04 + 0.08 * draw()) * math.sqrt(canvas.width * canvas.height)
        rows = np.flatnonzero(np.abs(y - centre_y) < radius)
        inside = (x - centre_x) ** 2 + (y[rows] - centre_y) ** 2 < radius**2
        index[rows] = np.where(inside, number, index[rows])
    return index


def _sine_squared(phase: Array) -> Array:
    levels: Array = np.rint(255 * (1 - np.cos(phase)) / 2).astype(np.uint8)
    return levels

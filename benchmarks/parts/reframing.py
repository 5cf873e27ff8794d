"""Seeded changes to a video's geometry, with the truth: which part of the SRC the PVS shows."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import shift as spline_shift

from tests.inputs.case import cropped, padded, reformatted
from tests.support.clips import planes_of


@dataclass(frozen=True)
class Reframing:
    area: tuple[int, int, int, int]
    """Of the SRC: x, y, width and height."""
    size: tuple[int, int]
    """To which it is scaled."""
    border: tuple[int, int, int, int] = (0, 0, 0, 0)
    """The black that is then added: left, top, right and bottom."""
    fraction: tuple[float, float] = (0, 0)
    """A shift by part of a pixel."""

    def apply(self, frames):
        if any(self.fraction):
            frames = [(_moved(luma, *self.fraction), cb, cr) for luma, cb, cr in frames]
        return padded(scaled(cropped(frames, *self.area), self.size), *self.border)

    def undo(self, frames):
        """The PVS's frames on the pixels of `area`."""
        return scaled(cropped(frames, *self.border[:2], *self.size), self.area[2:])


def scaled(frames, size):
    return [planes_of(frame) for frame in reformatted(frames, *size)]


def _moved(luma, dx, dy):
    """PVS(x, y) = SRC(x + dx, y + dy)."""
    return np.rint(spline_shift(luma, (-dy, -dx), np.float32, mode="nearest")).clip(0, 255).astype(np.uint8)


def _even(number):
    return 2 * round(number / 2)


def _part(generator, size, shares):
    width, height = (_even(side * share) for side, share in zip(size, shares, strict=True))
    return *(_even(generator.uniform(0, spare)) for spare in (size[0] - width, size[1] - height)), width, height


def overscan(generator, size):
    """Up to 10%, off centre and other across than down, scaled back."""
    return Reframing(_part(generator, size, generator.uniform(0.9, 0.99, 2)), size)


def crop(generator, size):
    area = _part(generator, size, generator.uniform(0.3, 1, 2))
    return Reframing(area, area[2:])


def crop_of_the_same_shape(generator, size):
    area = _part(generator, size, [generator.uniform(0.5, 0.99)] * 2)
    return Reframing(area, area[2:])


def scaled_crop(generator, size):
    area, scale = _part(generator, size, generator.uniform(0.5, 1, 2)), generator.uniform(0.6, 1.5)
    return Reframing(area, (_even(area[2] * scale), _even(area[3] * scale)))


def stretched_crop(generator, size):
    return Reframing(_part(generator, size, generator.uniform(0.7, 0.95, 2)), size)


def underscan(generator, size):
    x, y, width, height = _part(generator, size, generator.uniform(0.88, 0.98, 2))
    return Reframing((0, 0, *size), (width, height), (x, y, size[0] - width - x, size[1] - height - y))


def shift(generator, size):
    dx, dy = (2 * generator.integers(1, 6, 2)).tolist()
    return Reframing((dx, dy, size[0] - dx, size[1] - dy), (size[0] - dx, size[1] - dy), (0, 0, dx, dy))


def part_of_a_pixel(generator, size):
    return Reframing((0, 0, *size), size, fraction=tuple(generator.choice([-0.5, -0.3, 0.3, 0.5], 2).tolist()))


REFRAMINGS = (overscan, crop, crop_of_the_same_shape, scaled_crop, stretched_crop, underscan, shift, part_of_a_pixel)

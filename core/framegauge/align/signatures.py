"""The signature by which frames are matched, and the one measure of how alike two are.

A frame's signature is its luma as a small picture. Likeness is Pearson's correlation, which a change of brightness or
contrast leaves alone. Every matcher compares by these functions, except J.340's search in `exhaustive`, whose exact
sums over every pixel are the standard's.
"""

from dataclasses import dataclass

import numpy as np

from framegauge_gpu import Array, Backend
from framegauge_gpu.reference.pictures.thumbnails import cross_products

BLANK_VARIANCE = 1.0
"""A signature with less, in 8-bit levels squared, shows no picture: dither alone varies about as much."""
NOISE_RANGE = 3.0
"""Coding noise varies from frame to frame. A right pair's error stays within this many times the usual."""
CLEARLY_WORSE = 1.5
"""A ratio of two errors that is more than an encoder's lag explains."""

_HOST = Backend()


@dataclass(frozen=True)
class Signatures:
    """Small pictures of one size, one to a row. Means and variances are in 8-bit levels."""

    pixels: Array
    mean: Array
    variance: Array
    steps: int
    """Of `pixels`, in an 8-bit level."""

    @classmethod
    def of(cls, pictures: Array, steps: int = 1) -> "Signatures":
        """From a stack of pictures on the host."""
        pixels = pictures.reshape(len(pictures), -1)
        sums = pixels.sum(axis=1, dtype=float), _paired_products(pixels, pixels)
        return cls(pixels, *mean_and_variance(*sums, pixels.shape[1], steps), steps)

    def __getitem__(self, rows: Array | slice) -> "Signatures":
        return Signatures(self.pixels[rows], self.mean[rows], self.variance[rows], self.steps)

    def correlations(self, other: "Signatures", backend: Backend = _HOST) -> Array:
        """Of each of these pictures (rows) with each of the other's (columns)."""
        products = backend.to_host(backend.run(cross_products, backend.place(self.pixels), backend.place(other.pixels)))
        covariances = self._mean_products(products, other) - np.outer(self.mean, other.mean)
        return normalised(covariances, np.outer(self.variance, other.variance))

    def paired_correlations(self, other: "Signatures") -> Array:
        """Of each of these pictures with the other's picture of the same row."""
        products = self._mean_products(_paired_products(self.pixels, other.pixels), other)
        return normalised(products - self.mean * other.mean, self.variance * other.variance)

    def covariance(self, other: "Signatures") -> float:
        """Over all pixels of all rows. Whole numbers add up exactly, so equal videos have a gain of exactly 1."""
        products = self._mean_products(_paired_products(self.pixels, other.pixels), other)
        return float(products.mean() - self.mean.mean() * other.mean.mean())

    def _mean_products(self, products: Array, other: "Signatures") -> Array:
        means: Array = products / (self.pixels.shape[1] * self.steps * other.steps)
        return means


def mean_and_variance(sums: Array, squares: Array, count: int, steps: int) -> tuple[Array, Array]:
    """In 8-bit levels, from the sums of `count` pixels and of their squares."""
    mean = sums / (count * steps)
    return mean, np.maximum(squares / (count * steps**2) - mean * mean, 0)


def normalised(covariances: Array, variance_products: Array) -> Array:
    """Correlations, which tend to 0 between blank pictures."""
    correlations: Array = covariances / np.maximum(np.sqrt(variance_products), BLANK_VARIANCE)
    return correlations


def unit_vectors(rows: Array) -> Array:
    """Centred and scaled along the last axis, so that the product of two is their correlation."""
    centred = rows - rows.mean(axis=-1, keepdims=True)
    vectors: Array = centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-9)
    return vectors


def correlation(this: Array, that: Array) -> float:
    """Of two arrays of one shape and in any unit, such as slopes. It is 0 if either is constant."""
    return float(unit_vectors(this.ravel()) @ unit_vectors(that.ravel()))


def squashed(detail: Array, knee: float) -> Array:
    """All detail well above `knee` counts the same, so that a logo or a border cannot outvote the picture."""
    squashed: Array = detail / (np.abs(detail) + knee)
    return squashed


def _paired_products(these: Array, those: Array) -> Array:
    products: Array = np.einsum("ij,ij->i", these, those, dtype=float)
    return products

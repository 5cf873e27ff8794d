"""Numba versions of the hot kernels, under the names that `reference` gives them."""

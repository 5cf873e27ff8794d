"""CUDA versions of the hot kernels, under the names that `reference` gives them.

`FAMILY.py` launches the kernels of `FAMILY.cu`, and gets its tables through `constant`. common.cuh has the tile loop
and the reductions, and strips.cuh the shape of a separable filter. A kernel whose scratch output depends on the order
of its threads is named `unordered_...`. Modules that start with an underscore are the backend itself.

Per-pixel work is in integers or float32 where the tolerance allows, since most devices are slow at float64.
"""

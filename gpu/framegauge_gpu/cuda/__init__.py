"""CUDA versions of the hot kernels, under the names that `reference` gives them.

`FAMILY.py` launches the kernels of `FAMILY.cu`. Modules that start with an underscore are the backend itself.
"""

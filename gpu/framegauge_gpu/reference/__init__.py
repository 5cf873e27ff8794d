"""The definition of each kernel, to be read beside its standard. NumPy and CuPy both run it."""

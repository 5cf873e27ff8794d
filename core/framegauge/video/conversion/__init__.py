"""Converts decoded frames to the size, sampling and colours in which they are compared."""

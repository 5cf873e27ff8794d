"""Proves the GPU path on hardware, and times it: `make gpu-check`."""

"""Alignment in space: where the PVS's picture lies in the SRC's, and what covers it."""

"""Alignment in time: which SRC frame each PVS frame shows."""

"""Lining the videos up: which SRC frame each PVS frame shows, and where."""

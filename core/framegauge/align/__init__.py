"""Lining the videos up: which SRC frame each PVS frame shows (`time`), and where (`geometry`).

The modes of `--align` are here, with the small pictures that both folders judge by.
"""

"""Decides, from their tags and from matched frames, which conversions make a SRC and its PVS comparable."""

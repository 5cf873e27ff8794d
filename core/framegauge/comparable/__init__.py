"""Opens a SRC and its PVS, and decides from matched frames which conversions make them comparable."""

"""What the tests' own pair of videos holds."""

KEY = "dashboard-key"
SHOWN = [*range(10), *range(13, 24), *[23] * 5, *range(29, 40)]
"""The SRC frame that each PVS frame shows: three are dropped at frame 10, and five frozen from frame 21."""

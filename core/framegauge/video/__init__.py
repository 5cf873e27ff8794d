"""Opening, decoding and converting videos, until two of them can be compared pixel for pixel."""

"""Many pairs, or many encodes, scored as one and summed up in one document."""

"""One file: its container, packets and tags, and its frames as they are decoded."""

"""What changed between two batches: matching their rows, a verdict on each, and the BD-rates between them."""

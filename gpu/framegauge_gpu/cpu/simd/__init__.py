"""Vector types and filters that the tuned loops are built from."""

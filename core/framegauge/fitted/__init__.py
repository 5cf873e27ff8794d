"""Mappings fitted to a user's own ratings: making them, storing them and applying them."""

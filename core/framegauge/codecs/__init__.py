"""Encoders, bit rates, and the comparison of rate-quality curves."""

"""Encoders that are programs: declaring them, and running them under supervision."""

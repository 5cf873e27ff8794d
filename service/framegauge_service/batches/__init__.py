"""Batches and sweeps: their requests, lists and summaries."""

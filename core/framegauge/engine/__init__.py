"""Runs comparisons: decodes, feeds the meters, and builds the result."""

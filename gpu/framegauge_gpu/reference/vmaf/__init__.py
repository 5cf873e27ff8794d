"""VMAF's features."""

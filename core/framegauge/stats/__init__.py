"""Objective scores against viewers' ratings: J.247 Appendix II."""

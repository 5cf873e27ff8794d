"""Synthetic test patterns that each provoke one coding artefact (Punchihewa 2009, chapter 4)."""

"""The kinds of work that a job can be."""

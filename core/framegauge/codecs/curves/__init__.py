"""Rate-quality curves and their BD-rates, from a batch's rows or from any table."""

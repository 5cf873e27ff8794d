"""The metrics. Each module or folder has a `METRIC` of its own name; those that start with `_` are shared parts."""

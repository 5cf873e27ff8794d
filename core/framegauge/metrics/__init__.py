"""The metrics. Each module or folder here has a `METRIC` of its own name; those that start with `_` are shared parts."""

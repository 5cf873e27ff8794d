"""The metrics. Each module or folder here that has a `METRIC` is one, under the module's name."""

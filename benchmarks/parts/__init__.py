"""The clips, data sets and measurements that the benchmarks are built from."""

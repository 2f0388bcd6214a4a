"""A bank's results for the benchmarking chapter."""

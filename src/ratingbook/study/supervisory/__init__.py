"""A bank's results for the supervisory chapter."""

"""A bank's results for the calibration chapter."""

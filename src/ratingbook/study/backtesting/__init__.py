"""A bank's results for the backtesting chapter."""

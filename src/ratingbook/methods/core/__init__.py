"""What the chapters share: checks of arguments, numerics, counting, and the one-factor model."""

"""The checks of the PDs, of the cycle and of the scale."""

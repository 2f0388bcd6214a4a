"""The checks of the grades' order, and of stability."""

"""Cells to labels, numbers and dates, as different people type them. Private."""

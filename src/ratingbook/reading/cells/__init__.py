"""Cells to labels, numbers and dates, as different people type them. Private.

`labels` gives a cell's text, `numbers` builds on it, and `dates` on both.
"""

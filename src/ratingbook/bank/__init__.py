"""Typed columns to a portfolio, a panel, a history and a scale; and the demo bank. Private."""

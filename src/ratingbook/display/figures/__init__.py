"""Figures: one style, charts from series, and the few that have a shape of their own."""

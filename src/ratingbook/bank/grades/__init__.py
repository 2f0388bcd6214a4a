"""Grades: a scale, their order, and the agencies' labels."""

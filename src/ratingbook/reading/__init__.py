"""A file to typed columns. It knows formats and cells, and nothing of credit. Private."""

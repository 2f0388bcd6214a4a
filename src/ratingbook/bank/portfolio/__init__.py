"""A portfolio from its table: grades in order, a period chosen, every row counted. Private."""

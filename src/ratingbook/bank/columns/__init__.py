"""What a column means: its role, a guess at it, and outcomes, units and identifiers."""

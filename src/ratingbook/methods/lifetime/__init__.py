"""Beyond one year: PDs from durations and from a matrix, and the rates that were observed."""

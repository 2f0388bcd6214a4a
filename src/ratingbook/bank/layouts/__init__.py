"""Tables that are not one row for each thing: years across, matrices, and total rows."""

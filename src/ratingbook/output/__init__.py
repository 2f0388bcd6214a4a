"""The output folder: its CSV files, the workbook and the book. Private."""

"""The output folder: its CSV files, the workbook and the book. Private.

`commands` has `files` (`csv_files`, `workbook`), `report_html`, `report_word` and `book` write a
report, and `folder` publish it. `console` prints the result, `sql` a warehouse query, and `starter`
writes a first ``bank.yml``.
"""

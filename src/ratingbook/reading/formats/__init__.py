"""One reader for each file format, each giving a ``Table``. Private.

`delimited` builds on `encodings` and `quotes`. `workbook` makes a `grid` of each sheet's values and
its `markup`, which `xlsx` or `xls` reads. `parquet` shares its column types with `frame`.
`statistical` reads SAS, Stata and SPSS files, with `statistical_dates` and `value_labels`.
"""

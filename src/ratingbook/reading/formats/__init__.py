"""One reader for each file format, each giving a ``Table``. Private.

`delimited` decodes its text with `encodings`. `parquet` shares its column types with `frame`.
"""

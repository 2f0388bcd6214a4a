"""Private. From a bank's files to checked tables, with an account of every row.

``sources`` opens a file, ``headings`` matches its columns, and ``reading`` passes over it.
``rows`` turns cells into values with ``labels``, ``numbers``, ``dates`` and ``outcomes``.
``portfolio``, ``panel``, ``history`` and ``scale`` hold the rules of each kind of table.
"""

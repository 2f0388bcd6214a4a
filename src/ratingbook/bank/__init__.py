"""Typed columns to a portfolio, a panel, a history and a scale; and the `demo` bank. Private.

`loading` opens each table with its `roles`, for `portfolio`, `panel`, `history` or `scale` to read.
Those draw on `grade_order`, `obligors`, `outcomes`, `totals` and `units`.
"""

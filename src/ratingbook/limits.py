"""The largest inputs that are accepted. Each lies well above what a bank brings."""

from typing import NamedTuple


class Limit(NamedTuple):
    most: int
    what: str

    def __str__(self) -> str:
        return f"{self.most:,} {self.what}"


GRADES = Limit(200, "different grades")
SCALE_ROWS = Limit(1_000, "rows in the table of a scale")
CURVE_ROWS = Limit(100_000, "rows in the table of lifetime PDs")
SEGMENTS = Limit(200, "different segments")
PERIODS = Limit(1_000, "different periods")
RATERS = Limit(200, "different raters")
PANEL_CELLS = Limit(2_000, "combinations of group and rater in a panel")
CATEGORIES = Limit(1_000, "different values in a text factor or a grouping column")
REASONS = Limit(100_000, "different override reasons")
LABEL = Limit(2_000, "characters in a label")
IDENTIFIER = Limit(2_000, "characters in an obligor's identifier")
COUNT = Limit(10**10, "obligors in one row")
COLUMNS = Limit(20_000, "columns in a table")
TITLE_ROWS = Limit(100, "rows above the headings")
LINE = Limit(4_000_000, "bytes in a line of text")
BAD_CELLS = Limit(2_000_000, "bad cells in a table")
WORKBOOK = Limit(2_000_000_000, "bytes in an unpacked workbook")
SHEET = Limit(100_000_000, "cells in the used range of a sheet")
SPARSE_SHEET = Limit(5_000_000, "cells in a used range that is 99% empty")
YAML_BYTES = Limit(1_000_000, "bytes in bank.yml")
YAML_VALUES = Limit(100_000, "values in bank.yml, after expanding aliases")
YAML_DEPTH = Limit(20, "levels of nesting in bank.yml")

ALL = [limit for limit in list(globals().values()) if isinstance(limit, Limit)]

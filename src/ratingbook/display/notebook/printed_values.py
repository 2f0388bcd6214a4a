"""A document's printed values beside the computed ones."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ratingbook.display import markup
from ratingbook.display.document.blocks import Document
from ratingbook.display.markup import Html, tag
from ratingbook.wording import counted, listing

_STATUS_IN_WORDS = {
    "reproduced": "reproduced",
    "quoted": "quoted",
    "erratum": "affected by an erratum",
    "mismatch": "NOT REPRODUCED",
}
_MORE_DIGITS = 2
_MOST_DIGITS = 6


def tally(cells: pd.DataFrame) -> str:
    """How many of these rows of the register have each status."""
    counts = Counter(cells["status"])
    parts = [
        f"{counts[status]} {words}" for status, words in _STATUS_IN_WORDS.items() if counts[status]
    ]
    return listing(parts, quote=False)


def comparison(cells: pd.DataFrame) -> Html:
    """The rows that have a computed value as a table, and a sentence on the others."""
    parts = []
    computed = cells.dropna(subset="computed")
    if not computed.empty:
        rule = (
            "Each value is in the unit of its source. It is reproduced if the computed value "
            "rounds to the printed digits."
        )
        parts += [tag("p", rule), as_table(computed)]
    only_quoted = len(cells) - len(computed)
    if only_quoted:
        quoted = (
            f"{counted(only_quoted, 'value')} can only be quoted, since the data is not public."
        )
        parts.append(tag("p", quoted))
    return markup.join(parts)


def as_table(cells: pd.DataFrame, more_columns: Sequence[str] = ()) -> Html:
    """Rows of the register, in a table without a number."""
    table = beside(cells).rename(columns={"published": "printed"})
    columns = ["row", "column", "printed", "computed", "status", *more_columns]
    if table["item"].nunique() > 1:
        columns.insert(0, "item")
    if (table["note"] != "").any():
        columns.append("note")
    document = Document("Printed values")
    document.table(table[columns], "")
    return markup.of_block(document.blocks[0], [])


def beside(cells: pd.DataFrame) -> pd.DataFrame:
    """Rows of the register, with each computed value as text that shows how it rounds."""
    rows = cells.to_dict("records")
    for row in rows:
        value = row["computed"]
        if not isinstance(value, float):
            continue
        printed_decimals = len(row["published"].partition(".")[2])
        more = _more_digits(value, printed_decimals)
        row["computed"] = f"{value:z.{printed_decimals + more}f}"
        if more > _MORE_DIGITS and row["status"] == "reproduced":
            side = "below" if value > float(row["published"]) else "above"
            remark = f"It lies just {side} halfway, and so rounds to {row['published']}."
            row["note"] = f"{row['note']} {remark}".strip()
    return pd.DataFrame(rows, columns=cells.columns, dtype=object).astype({"cross_checked": bool})


def _more_digits(value: float, decimals: int) -> int:
    """How many digits to show beyond the printed ones.

    Two will do, unless they look like a tie: 0.001496 must not stand as 0.00150 beside 0.001.

    >>> _more_digits(0.25, 2), _more_digits(0.00351, 3), _more_digits(0.001496, 3)
    (0, 2, 3)
    """
    if abs(value - round(value, decimals)) < 1e-12:
        return 0
    for more in range(_MORE_DIGITS, _MOST_DIGITS):
        tie = "5".ljust(more, "0")
        if not f"{value:.{decimals + more}f}".endswith(tie):
            return more
    return _MORE_DIGITS  # it is a tie

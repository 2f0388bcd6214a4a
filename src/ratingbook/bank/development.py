"""The factors of the development sample, read as the portfolio's are."""

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.portfolio.data import PortfolioData
from ratingbook.bank.portfolio.omissions import Omissions
from ratingbook.reading.account import BAD_ROW, USED, Line
from ratingbook.reading.cells.labels import Vocabulary
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import read_rows
from ratingbook.settings import schema


def read_sample(
    reading: Reading, portfolio: PortfolioData, settings: schema.Portfolio
) -> pd.DataFrame:
    """A column for each factor's role. A text factor has the portfolio's codes, and more."""
    roles = reading.add_columns(list(portfolio.factors), "factors")
    codes = settings.missing_values
    if isinstance(codes, dict):
        codes = {name: values for name, values in codes.items() if name in roles}
    omissions = Omissions(reading, schema.Portfolio(missing_values=codes))
    words = {
        x: Vocabulary(limits.CATEGORIES, portfolio.labels[x])
        for x in roles.values()
        if x in portfolio.labels
    }
    parts = []
    for chunk in read_rows(reading, list(roles.values())):
        rows = omissions.apply(chunk)[0]
        columns = {
            x: rows.labels(x, words[x]) if x in words else rows.numbers(x, "real")
            for x in roles.values()
        }
        counted = "obligors" in reading
        columns["obligors"] = (
            rows.numbers("obligors", "count", required=True) if counted else np.ones(len(rows))
        )
        parts.append(pd.DataFrame(columns)[rows.reason == 0])
    reading.settle_faults()
    table = pd.concat(parts, ignore_index=True)
    reading.reconcile(
        [Line(BAD_ROW, reading.rows_read - len(table))],
        Line(USED, len(table), table["obligors"].sum()),
    )
    return table

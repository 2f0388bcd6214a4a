"""A separate list of defaults, each with its obligor and date."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ratingbook.bank.columns.obligors import identifiers, named
from ratingbook.bank.columns.outcomes import technical_flags
from ratingbook.bank.layouts.totals import names_total
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import TOTAL
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import last_day
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.wording import counted, listing


@dataclass(frozen=True)
class DefaultList:
    """Each default's obligor and day, and whether it is technical, if the list `is_marked` so."""

    names: pa.Array
    days: Array
    technical: Array
    is_marked: bool


def read_default_list(reading: Reading) -> DefaultList:
    reading.need("obligor")
    reading.need("defaulted_on")
    parts = []
    for rows in read_rows(reading, []):
        names = identifiers(rows.cells("obligor"))
        rows.leave_out(_totals(rows, names), TOTAL)
        rows.absent("obligor", ~named(names), required=True)
        days = rows.dates("defaulted_on", required=True, months=True)
        technical = technical_flags(rows)
        parts.append(
            pa.table({"name": names, "day": days, "technical": technical, "reason": rows.reason})
        )
    reading.settle_faults()
    table = pa.concat_tables(parts)
    reasons = table["reason"].to_numpy()
    used, left_out = reading.lines_of(reasons)
    reading.reconcile(left_out, used)
    table = table.filter(reasons == 0)
    return DefaultList(
        names=table["name"].combine_chunks(),
        days=table["day"].to_numpy(),
        technical=table["technical"].to_numpy(),
        is_marked="technical_default" in reading,
    )


def _totals(rows: Rows, names: pa.Array) -> Array:
    """Rows without a date that call themselves a total, in either column."""
    codes, values = rows.distinct("defaulted_on")
    undated = np.isnan(rows.reading.date_column("defaulted_on").read(values)[0])
    undated &= np.isnan(
        [last_day(as_text(x)) if y else 0 for x, y in zip(values, undated, strict=True)]
    )
    is_total = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(undated[codes]).tolist():
        is_total[index] = names_total(names[index].as_py() or as_text(values[codes[index]]))
    return is_total


def warn_of_strangers(reading: Reading, strangers: list[str]) -> None:
    """Listed defaulters without any rating are often misspelt, which hides their defaults."""
    if strangers:
        reading.doubts.append(
            Doubt(
                f"The default list names {counted(len(strangers), 'obligor')} that {reading.name} "
                f"never rates: {listing(sorted(strangers), most=3)}. "
                "Such defaults are in no cohort.",
                "Check that both files write identifiers alike, with their leading zeros.",
            )
        )

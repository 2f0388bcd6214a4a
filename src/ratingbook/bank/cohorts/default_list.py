"""A separate list of defaults, each with its obligor and date."""

from typing import Any

import numpy as np
import pyarrow as pa

from ratingbook.bank.cohorts.calendar import EPOCH
from ratingbook.bank.columns.obligors import identifiers, named
from ratingbook.bank.columns.outcomes import technical_flags
from ratingbook.bank.layouts.totals import names_total
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import last_day
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.wording import counted, listing


def read_default_list(reading: Reading) -> pa.Table:
    """The columns obligor and defaulted_on and, if the list marks them, technical."""
    reading.need("obligor")
    reading.need("defaulted_on")
    parts, reasons = [], []
    for rows in read_rows(reading, []):
        names = identifiers(rows.cells("obligor"))
        rows.leave_out(_totals(rows, names), "total")
        rows.absent("obligor", ~named(names), required=True)
        days = as_dates(rows.dates("defaulted_on", required=True, months=True))
        marks = {"technical": technical_flags(rows)} if "technical_default" in reading else {}
        part = pa.table({"obligor": names, "defaulted_on": days, **marks})
        parts.append(part.filter(rows.reason == 0))
        reasons.append(rows.reason)
    reading.settle_faults()
    used, *bad = np.bincount(np.concatenate(reasons), minlength=len(reading.reasons))
    left_out = {x: (rows, np.nan) for x, rows in zip(reading.reasons[1:], bad, strict=True)}
    reading.reconcile(left_out, (used, np.nan))
    return pa.concat_tables(parts)


def _totals(rows: Rows, names: pa.Array) -> Array:
    """Rows without a date that call themselves a total, in either column."""
    codes, values = rows.distinct("defaulted_on")
    undated = np.isnan(rows.reading.date_column("defaulted_on").read(values)[0])
    undated &= np.isnan(
        [last_day(as_text(x)) if y else 0 for x, y in zip(values, undated, strict=True)]
    )
    found = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(undated[codes]).tolist():
        found[index] = names_total(names[index].as_py() or as_text(values[codes[index]]))
    return found


def knows_technical(reading: Reading, listed: pa.Table | None) -> bool:
    """Whether the ratings or their list of defaults mark the technical ones."""
    return "technical_default" in reading or (
        listed is not None and "technical" in listed.column_names
    )


def register(listed: pa.Table, database: Any) -> None:
    """Make the view ``listed``, in which every default is technical or not."""
    database.register("given_list", listed)
    mark = "" if "technical" in listed.column_names else ", FALSE AS technical"
    database.execute(f"CREATE VIEW listed AS SELECT *{mark} FROM given_list")


def as_dates(days: Array) -> pa.Array:
    """Day numbers as Arrow dates, with NaN as null."""
    missing = np.isnan(days)
    whole = np.where(missing, 0, days - EPOCH).astype(np.int32)
    return pa.array(whole, mask=missing).cast(pa.date32())


def as_day(column: str) -> str:
    """SQL for a date as a day number."""
    return f"CAST({column} - DATE '1970-01-01' + {EPOCH} AS DOUBLE)"


def warn_of_strangers(reading: Reading, strangers: list[Any]) -> None:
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

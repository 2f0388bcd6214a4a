"""Rows that each have a window of their own: outcomes from dates, and a flag held against them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ratingbook.bank.cohorts.calendar import months_after
from ratingbook.bank.cohorts.default_list import as_dates, as_day, register, warn_of_strangers
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import counted, listing


class DefaultDates:
    """Looks up default dates in a list."""

    def __init__(self, listed: pa.Table, database: Any) -> None:
        self._database, self._unseen = database, set(listed["obligor"].to_pylist())
        register(listed, database)
        [(self.latest,)] = database.execute(
            f"SELECT {as_day('MAX(defaulted_on)')} FROM listed"
        ).fetchall()

    def first_from(self, names: pa.Array, start: Array, *, technical: bool = False) -> Array:
        """Each obligor's first default on or after a day, or NaN."""
        chunk = {"obligor": names, "start_on": as_dates(start), "line": np.arange(len(start))}
        self._database.register("chunk", pa.table(chunk))
        found = self._database.execute(f"""
            SELECT obligor, line,
                MIN({as_day("defaulted_on")})
                    FILTER (defaulted_on >= start_on AND technical = {technical}) AS day
            FROM chunk JOIN listed USING (obligor) GROUP BY ALL
        """).df()
        self._unseen -= set(found["obligor"])
        days = np.full(len(start), np.nan)
        days[found["line"]] = found["day"]
        return days

    def note_strangers(self, reading: Reading) -> None:
        warn_of_strangers(reading, list(self._unseen))


def check_flags(
    reading: Reading, rows: pd.DataFrame, start: Array, period_end: Array, horizon: int
) -> None:
    """Warn where the outcomes contradict the default dates. The outcomes are still used.

    A default that falls before `period_end` is not late, however old the rating is.
    """
    day, d, n = (rows[name].to_numpy() for name in ("defaulted_on", "defaults", "obligors"))
    end = months_after(start, horizon)
    cases = {
        f"flagged but dated more than {horizon} months later": d * (day > np.fmax(end, period_end)),
        "flagged but dated before their window": d * (day < start),
        "flagged without a date": d * np.isnan(day),
        f"dated within {horizon} months but not flagged": n
        * ((d == 0) & (day > start) & (day <= end)),
    }
    found = [f"{counted(x.sum(), 'default')} {case}" for case, x in cases.items() if x.any()]
    if found:
        role = next(x for x in ("default", "defaults", "default_rate") if x in reading)
        reading.doubts.append(
            Doubt(
                f'"{reading.heading(role)}" disagrees with the default dates: '
                f"{listing(found, quote=False)}. The flag was used.",
                f"To go by the dates, set portfolio.columns.{role} to null; if it covers another "
                "span, set portfolio.horizon_months.",
            )
        )

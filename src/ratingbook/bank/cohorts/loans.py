"""Rows that each have a window of their own: outcomes from dates, and a flag held against them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ratingbook.bank.cohorts.calendar import months_after
from ratingbook.bank.cohorts.dated import NEVER, Lookup, in_order
from ratingbook.bank.cohorts.default_list import DefaultList, warn_of_strangers
from ratingbook.methods.core.checks import Array
from ratingbook.reading.audit import Doubt
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import counted, listing


class DefaultDates:
    """Looks up default dates in a list."""

    def __init__(self, listed: DefaultList) -> None:
        self.latest = float(listed.days.max(initial=0))
        encoded = listed.names.dictionary_encode()
        self._names = encoded.dictionary
        self._is_seen = np.zeros(len(self._names), dtype=bool)
        rows = pd.DataFrame({"obligor": encoded.indices.to_numpy(), "day": listed.days})
        self._real = Lookup(in_order(rows[~listed.technical]))
        self._technical = Lookup(in_order(rows[listed.technical]))

    def first_from(self, names: pa.Array, start: Array, *, technical: bool = False) -> Array:
        """Each obligor's first default on or after a day, or NaN."""
        obligors = pc.index_in(names, self._names).fill_null(-1).to_numpy()
        self._is_seen[obligors[obligors >= 0]] = True
        defaults = self._technical if technical else self._real
        days = defaults.next(obligors, np.nan_to_num(start, nan=NEVER) - 1, "day", NEVER)
        return np.where(days < NEVER, days, np.nan)

    def note_strangers(self, reading: Reading) -> None:
        warn_of_strangers(reading, self._names.filter(~self._is_seen).to_pylist())


def check_flags(
    reading: Reading, rows: pd.DataFrame, start: Array, period_end: Array, horizon: int
) -> None:
    """Warn where the outcomes contradict the default dates. The outcomes are still used.

    A default that falls before `period_end` is not late, however old the rating is.
    """
    day = rows["defaulted_on"].to_numpy()
    d = rows["defaults"].to_numpy()
    n = rows["obligors"].to_numpy()
    end = months_after(start, horizon)
    cases = {
        f"flagged but dated more than {horizon} months later": d * (day > np.fmax(end, period_end)),
        "flagged but dated before their window": d * (day < start),
        "flagged without a date": d * np.isnan(day),
        f"dated within {horizon} months but not flagged": n
        * ((d == 0) & (day > start) & (day <= end)),
    }
    disagreements = [
        f"{counted(x.sum(), 'default')} {case}" for case, x in cases.items() if x.any()
    ]
    if disagreements:
        role = next(x for x in ("default", "defaults", "default_rate") if x in reading)
        reading.doubts.append(
            Doubt(
                f'"{reading.heading(role)}" disagrees with the default dates: '
                f"{listing(disagreements, quote=False)}. The flag was used.",
                f"To go by the dates, set portfolio.columns.{role} to null; if it covers another "
                "span, set portfolio.horizon_months.",
            )
        )

"""A bank's cumulative PDs by grade, with the years down a column or across the headings."""

import re

import numpy as np
import pandas as pd

from ratingbook import limits
from ratingbook.bank.columns.units import UNIT_NAMES
from ratingbook.bank.grades.agencies import Ratings
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.account import BAD_ROW, USED, Line
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import as_text
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.wording import listing, percent

_UNIT = r"y|yrs?|years?|j|jahre?|t|(?:m|months?|monate?)"
_HORIZON = re.compile(rf"({_UNIT})? ?(\d+(?:[.,]\d+)?) ?({_UNIT})?")
_BESIDE = re.compile(r"cum(ulative)?|lifetime|c?pd|percent|pct|bps?|\bin\b|[%()\[\]_-]")
_MOST_YEARS = 100
_ADD_UP = "If they are marginal PDs, each for one year alone, give their running sums."


def read_lifetime_pds(reading: Reading, grades: list[str]) -> pd.DataFrame:
    """The columns grade (a position among `grades`), years and pd, in that order."""
    reading.need("grade")
    across = any(not np.isnan(in_years(x)) for x in reading.unused)
    if "years" in reading or not across:
        reading.need("years")
        reading.need("pd")
        columns = {"pd": np.nan}
    else:
        reading.roles.pop("pd", None)
        named = [x for x in reading.table.headings if not np.isnan(in_years(x))]
        roles = reading.add_columns(named, "years")
        columns = {roles[x]: in_years(x) for x in named}
    words = Ratings(grades)
    parts = [(_read(rows, words, columns), rows.reason) for rows in read_rows(reading, [*columns])]
    reading.settle_faults()
    bad = np.concatenate([reason for _, reason in parts]) > 0
    reading.reconcile([Line(BAD_ROW, bad.sum())], Line(USED, (~bad).sum()))
    table = pd.concat([part for part, _ in parts]).sort_values(["grade", "years"])
    bare = [role for role, column in reading.number_columns.items() if column.has_bare]
    if bare:
        units = {UNIT_NAMES[reading.stated_unit(role) or "fraction"] for role in bare}
        reading.facts.append(
            f"Numbers without a unit were read as {listing(sorted(units), quote=False)}."
        )
        if len(units) > 1:
            raise InputError(f"{reading.name}: only some headings state a unit. Use one for all.")

    _check_curves(reading, table, words.labels)
    known = table["grade"] < len(grades)
    if grades and not known.any():
        raise InputError(
            f"{reading.name} has no PD for any of the portfolio's grades, which are "
            f"{listing(grades)}. Name them alike."
        )
    if grades and not known.all():
        others = listing(words.labels[code] for code in table["grade"][~known].unique())
        reading.notices.append(
            f"The PDs of grades that the portfolio does not have were not tested: {others}."
        )
    return table[known].reset_index(drop=True)


def in_years(text: str) -> float:
    """A horizon as it is written, or NaN.

    >>> [in_years(x) for x in ("5", "Year 2", "PD 3Y (%)", "18m", "Rating")]
    [5.0, 2.0, 3.0, 1.5, nan]
    """
    match = _HORIZON.fullmatch(" ".join(_BESIDE.sub(" ", text.lower()).split()))
    if not match or re.match(r"-\d", text):
        return np.nan
    in_months = (match[1] or match[3] or "").startswith("m")
    return float(match[2].replace(",", ".")) / (12 if in_months else 1)


def _read(rows: Rows, words: Ratings, columns: dict[str, float]) -> pd.DataFrame:
    """`columns` has the horizon of each column of PDs, or NaN if a column gives the horizons."""
    reading = rows.reading
    if reading.rows_read > limits.CURVE_ROWS.most:
        raise InputError(f"{reading.name} is past the limit of {limits.CURVE_ROWS}.")
    grade = rows.labels("grade", words, required=True)
    parts = []
    for role, horizon in columns.items():
        years = np.full(len(rows), horizon)
        if np.isnan(horizon):
            codes, values = rows.distinct("years")
            unit = " months" if "mon" in headings.key(reading.heading("years")) else ""
            years = np.array([in_years(as_text(x) + unit) for x in values])[codes]
            rows.fault(np.isnan(years), "years", "is no horizon", "Write 1, 2, 3 and so on.")
        pds = rows.numbers(role, "rate", required=role == "pd")
        parts.append(pd.DataFrame({"grade": grade, "years": years, "pd": pds}))
    table = pd.concat(part[rows.reason == 0] for part in parts).dropna()
    return table[(table["years"] > 0) | (table["pd"] > 0)]


def _check_curves(reading: Reading, table: pd.DataFrame, labels: list[str]) -> None:
    years = table["years"].to_numpy()
    if ((years > _MOST_YEARS) | (years == 0)).any() or (len(years) and not (years % 12).any()):
        raise InputError(
            f"{reading.name} has the horizons {listing(np.unique(years), 3, quote=False)}. Count "
            "years from the rating, as 1, 2, 3, or mark months as 12m."
        )
    flat = []
    for code, curve in table.groupby("grade"):
        name = labels[code]
        years, pds = curve[["years", "pd"]].to_numpy().T
        twice = np.diff(years) == 0
        if twice.any():
            raise InputError(
                f'{reading.name} has two PDs for grade "{name}" in year {years[twice.argmax()]:g}. '
                "Keep one curve for each grade."
            )
        falls = np.diff(pds) < -1e-12
        if falls.any():
            at = int(falls.argmax())
            hint = (
                "If they are chances of survival, give 1 minus each." if pds[0] > 0.9 else _ADD_UP
            )
            raise InputError(
                f'{reading.name}: the PD of grade "{name}" falls from {percent(pds[at])} in year '
                f"{years[at]:g} to {percent(pds[at + 1])} in year {years[at + 1]:g}, and a "
                f"cumulative PD cannot fall. {hint}"
            )
        # Even a curve that flattens fast gains a fifth while its horizon triples.
        if years[-1] >= 3 * years[0] and 0.001 < pds[0] < 0.5 and pds[-1] < 1.2 * pds[0]:
            flat.append(name)
    if flat:
        reading.doubts.append(
            Doubt(
                f"The PDs of {listing(flat)} hardly rise with the horizon, so they do not seem to "
                "be cumulative. They were tested as cumulative PDs.",
                _ADD_UP,
            )
        )

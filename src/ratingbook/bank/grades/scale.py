"""The rating scale, and the grades of a table held against it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratingbook import limits
from ratingbook.bank.columns.units import UNIT_NAMES
from ratingbook.bank.grades.agencies import Ratings
from ratingbook.bank.grades.order import is_letter_run, recognised_order, status
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.layouts.totals import Totals
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.account import BAD_ROW, TOTAL, USED, Line
from ratingbook.reading.cells.labels import Vocabulary, fold, label, spelling_key
from ratingbook.reading.cells.numbers import setting_number
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows, read_rows
from ratingbook.settings.schema import Rated
from ratingbook.wording import listing


@dataclass(frozen=True)
class Scale:
    """Grades from best to worst, and their PDs, which are NaN where none is given.

    `bare` says that the PDs were typed without a unit, and taken as fractions.
    """

    labels: list[str]
    pds: Array
    bare: bool = False


def declared_scale(given: Any, setting: str) -> Scale:
    """A scale that is written out, as a list or as ``{grade: PD}``."""
    if not isinstance(given, list | tuple | range | dict) or not given:
        raise InputError(f"{setting} must be a list of grades, {{grade: PD}}, or a file's name.")
    if len(given) > limits.GRADES.most:
        raise InputError(
            f"{setting} is past the limit of {limits.GRADES}. List each grade once, and no scores."
        )
    if any(isinstance(name, dict | list) or not label(name) for name in given):
        raise InputError(
            f"{setting} holds an empty or nested entry. Write [A, B] or {{A: 1%, B: 2%}}."
        )
    labels = [label(name) for name in given]
    keys = [spelling_key(name) for name in labels]
    twice = [name for name, key in zip(labels, keys, strict=True) if keys.count(key) > 1]
    if twice:
        raise InputError(f'{setting} lists the grade "{twice[0]}" twice. Keep one.')
    pds = np.full(len(labels), np.nan)
    for index, (name, value) in enumerate(given.items() if isinstance(given, dict) else ()):
        try:
            pds[index] = setting_number(value)
        except (ValueError, TypeError):
            pds[index] = -1
        if not 0 <= pds[index] <= 1:
            raise InputError(
                f'{setting}: the PD of grade "{name}" is "{value}". '
                "Write it as 0.012 or 1.2%, with a decimal point."
            )
    if len(pds) > 1 and (np.diff(pds) <= 0).all() and pds[0] > pds[-1]:
        raise InputError(
            f"{setting} runs from the highest PD to the lowest. List the best grade first."
        )
    bare = isinstance(given, dict) and not any(re.search("[%b]", str(x)) for x in given.values())
    return Scale(labels, pds, bare)


def read_scale(reading: Reading) -> Scale:
    """A scale from a table. With PDs, they give the order; without, the rows do."""
    reading.need("grade")
    grades = Vocabulary(limits.GRADES)
    totals = Totals(reading, {"grade": grades})
    pd_of_code: dict[int, float] = {}
    left_out = 0
    one_row_each = (
        f"The file named as {reading.block} needs one row for each grade, not a portfolio."
    )
    for chunk in read_rows(reading, ["pd"]):
        if reading.rows_read > limits.SCALE_ROWS.most:
            raise InputError(
                f"{reading.name} is past the limit of {limits.SCALE_ROWS}. {one_row_each} "
                f"It may have {limits.GRADES}."
            )
        rows = totals.split_off(chunk)
        codes = rows.labels("grade", grades, required=True)
        pds = np.full(len(rows), np.nan)
        if "pd" in reading:
            pds = rows.numbers("pd", "rate")
            rated = np.array([not status(name, Rated()) for name in [*grades.labels, ""]])[codes]
            rows.fault(np.isnan(pds) & rated & (rows.reason == 0), "pd", "gives no pd")
        twice = np.zeros(len(rows), dtype=bool)
        for index, (code, value) in enumerate(zip(codes, pds, strict=True)):
            twice[index] = code in pd_of_code
            if not twice[index] and not rows.reason[index]:
                pd_of_code[code] = value
        rows.fault(twice, "grade", "is listed twice", one_row_each)
        left_out += int(np.count_nonzero(rows.reason))
    reading.settle_faults()
    reading.reconcile(
        [Line(TOTAL, len(totals)), Line(BAD_ROW, left_out)], Line(USED, len(pd_of_code))
    )
    labels = [grades.labels[code] for code in pd_of_code]
    pds = np.array(list(pd_of_code.values()))
    if "pd" not in reading:
        return Scale(labels, pds)
    unit = reading.stated_unit("pd")
    has_bare = reading.number_columns["pd"].has_bare
    if has_bare:
        reading.facts.append(
            f'Numbers without a unit in "{reading.heading("pd")}" '
            f"were read as {UNIT_NAMES[unit or 'fraction']}."
        )
    usual = recognised_order(labels)
    order = np.lexsort((np.argsort(usual.indices) if usual else np.arange(len(pds)), pds))
    if (np.diff(pds[~np.isnan(pds)]) >= 0).all():
        order = np.arange(len(pds))
    else:
        reading.facts.append("The grades were put in the order of their PDs.")
    return Scale([labels[index] for index in order], pds[order], has_bare and not unit)


class Grades:
    """The grade labels of one table, shared by all its columns of grades.

    If it `allows_retired` labels, which the scale no longer has, the caller must check the others.
    """

    def __init__(
        self, scale: Scale | None, settings: Rated, *, allows_retired: bool = False
    ) -> None:
        self.allows_retired = allows_retired
        self.scale = scale
        self._settings = settings
        self.vocabulary = Ratings(scale.labels if scale else (), gaps=True)

    def read(self, rows: Rows, role: str, *, main: bool = False) -> Array:
        """The codes of a column. Faults in the rows are tagged with the `main` column's codes."""
        codes = rows.labels(role, self.vocabulary, required=main)
        if main:
            rows.tags = codes
        if self.scale and not self.allows_retired:
            unknown = (codes >= len(self.scale.labels)) & ~self.marked()[codes]
            block = rows.reading.block
            remedy = (
                f"The scale is {listing(self.scale.labels, most=25)}. "
                f"Add the grade to it, or list it under {block}.in_default or {block}.not_rated."
            )
            if block == "portfolio" and "period" in rows.reading:
                remedy += " If the scale has changed, declare that under changes."
            rows.fault(unknown, role, "is not on the scale", remedy)
        return codes

    def marked(self) -> Array:
        """For each code, and a blank at index -1: whether its label says default or not rated."""
        return np.array([*(bool(status(x, self._settings)) for x in self.vocabulary.labels), False])

    def is_plain(self, value: Any) -> bool:
        """Whether a cell holds a label that was met before, and that cannot mean default."""
        code = self.vocabulary.find(value)
        if code is None or status(self.vocabulary.labels[code], self._settings) is Exit.IN_DEFAULT:
            return False
        return not self.scale or (code < len(self.scale.pds) and self.scale.pds[code] != 1)

    def scale_pds(self) -> Array:
        """The scale's PD for each code, and NaN for a blank cell at index -1."""
        pds = np.full(len(self.vocabulary) + 1, np.nan)
        if self.scale:
            pds[: len(self.scale.pds)] = self.scale.pds
        return pds

    def set_aside(self, pds: Array, survived: Array, where: str) -> dict[int, Exit]:
        """The codes that are no rating, and why.

        For each code, `pds` holds its PD or NaN, and `survived` whether a row shows no default.
        """
        labels = self.vocabulary.labels
        aside = {
            code: reason
            for code, name in enumerate(labels)
            if (reason := status(name, self._settings))
        }
        named = {fold(name) for name in self._settings.in_default}
        for code in [code for code in aside if fold(labels[code]) == "d" and "d" not in named]:
            run = is_letter_run(labels)
            unknown = np.isnan(pds[code])
            goes_on = any(re.fullmatch(r"e[-+\d]?", fold(name)) for name in labels)
            if (
                goes_on
                or pds[code] < 0.99
                or (run and unknown and code < len(self.vocabulary.declared))
            ):
                del aside[code]
            elif run and unknown and survived[code] and not self.scale:
                raise InputError(
                    f'{where}: "{labels[code]}" could be the fourth grade, or mean "in default". '
                    "List the grades as scale in bank.yml, or list it under in_default."
                )
        return aside | dict.fromkeys(
            np.flatnonzero(pds[: len(labels)] == 1).tolist(), Exit.IN_DEFAULT
        )

"""Did the obligor default? The many ways of saying yes and no."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.rows import Rows
from ratingbook.reading.table import spread
from ratingbook.settings import schema
from ratingbook.wording import listing

DEFAULT = {
    *("1", "yes", "y", "true", "t", "bad", "default", "defaulted"),
    *("ja", "j", "wahr", "oui", "vrai"),
}
SURVIVAL = {
    *("0", "no", "n", "false", "f", "good", "non-default", "non default", "no default"),
    *("not defaulted", "performing", "nein", "falsch", "non", "faux"),
}


class OutcomeColumn:
    """Reads outcomes as 1 or 0.

    If only the values that mean default are given, the one other value means survival. Several
    other values must be named, since one of them may mean "unknown".
    """

    def __init__(
        self, default: Sequence[str], survival: Sequence[str], *, words_only: bool
    ) -> None:
        given = {fold(x) for x in default}
        other = {fold(x) for x in survival}
        digits = {"0", "1"} if words_only else set()
        self.default = given or DEFAULT - other - digits
        self.survival = other or SURVIVAL - given - digits
        self._open = bool(given) and not other
        self._others: set[str] = set()
        self.seen: dict[str, float] = {}

    def read(self, rows: Rows, role: str) -> Array:
        """Each row's outcome, or NaN. One that is unknown is a fault."""
        codes, values = rows.distinct(role, limits.CATEGORIES)
        flags, unknown = self.interpret(values)
        flags = flags[codes]
        unknown = spread(unknown, codes)
        remedy = "List the outcomes as portfolio.default_values and portfolio.non_default_values."
        if all(fold(values[code]).isdecimal() for code in np.unique(codes[unknown])):
            remedy += (
                " If the column holds counts, "
                "name it as portfolio.columns.defaults, beside portfolio.columns.obligors or, "
                "for those that did not default, portfolio.columns.survivors."
            )
        rows.fault(unknown, role, "is not a known outcome", remedy)
        rows.absent(role, np.isnan(flags) & ~unknown, required=False)
        return flags

    def interpret(self, values: Sequence[Any]) -> tuple[Array, Array]:
        """The outcomes, NaN where missing or unknown, and which were unknown."""
        keys = [fold(value) for value in values]
        missing = np.array([is_missing(value) for value in values], dtype=bool)
        others = {key for key, gone in zip(keys, missing, strict=True) if not gone} - self.default
        if self._open:
            self._others |= others
            if len(self._others) == 1:
                self.survival = self.survival | others
            elif accepted := self._others & (self.survival - SURVIVAL - {"0", "1"}):
                # An earlier chunk held one other value, which was taken for survival.
                raise InputError(
                    f"The outcomes {listing(sorted(self._others))} "
                    "are not among portfolio.default_values, "
                    f"and {listing(accepted)} may not mean survival. "
                    "List those that do as portfolio.non_default_values."
                )
        meaning = dict.fromkeys(self.survival, 0.0) | dict.fromkeys(self.default, 1.0)
        self.seen |= {key: meaning[key] for key in keys if key in meaning}
        flags = np.array([meaning.get(key, np.nan) for key in keys])
        return flags, np.isnan(flags) & ~missing


def with_default_state(rows: Rows, outcomes: OutcomeColumn) -> Rows:
    """The rows with a grade of default wherever the flag says that the obligor is in default."""
    reading = rows.reading
    codes, values = rows.distinct("default_state", limits.CATEGORIES)
    flags, unknown = outcomes.interpret(values)
    if unknown.any():
        row = rows.chunk.rows[unknown[codes]][0]
        raise InputError(
            f'{reading.where("default_state")}, row {row}: "{values[codes[unknown[codes]][0]]}" is '
            "not a known state. List the states as portfolio.default_values and "
            "portfolio.non_default_values."
        )
    rows.absent("default_state", np.isnan(flags)[codes], required=False)
    grade_codes, grades = rows.distinct("grade", limits.GRADES)
    labels = pa.array([*map(as_text, grades), "in default"], pa.string())
    indices = np.where((flags == 1)[codes], len(grades), grade_codes).astype(np.int32)
    columns = rows.chunk.columns | {
        reading.roles["grade"]: pa.DictionaryArray.from_arrays(indices, labels)
    }
    return Rows(reading, replace(rows.chunk, columns=columns))


def technical_flags(rows: Rows) -> Array:
    """Which rows tell of a technical default. A blank tells of none."""
    if "technical_default" not in rows.reading:
        return np.zeros(len(rows), dtype=bool)
    codes, values = rows.distinct("technical_default", limits.CATEGORIES)
    keys = ["0" if is_missing(value) else fold(value) for value in values]
    remedy = f"Write 1 or 0, or set {rows.reading.block}.columns.technical_default to null."
    unknown = np.array([key not in DEFAULT | SURVIVAL for key in keys])[codes]
    rows.fault(unknown, "technical_default", "is neither yes nor no", remedy)
    return np.array([key in DEFAULT for key in keys])[codes]


def settle_outcome_roles(reading: Reading, settings: schema.Portfolio) -> None:
    """Leave one column for the outcome, or stop where the headings do not say which."""
    roles = reading.roles
    if roles.keys() == {"period", "grade", "default_rate"}:
        raise InputError(
            f"{reading.name} has default rates and no obligors, which makes it a history. "
            "Put it under history in bank.yml, or name portfolio.columns.obligors."
        )
    if not reading.has_counts or "default" in roles or "defaults" in roles:
        roles.pop("default_rate", None)
    if reading.has_counts and "weight" not in settings.columns:
        roles.pop("weight", None)  # beside counts, it may be each row's share
    if "default" in roles and "defaults" in roles:
        raise InputError(
            f'{reading.name}: "{reading.heading("default")}" '
            f'and "{reading.heading("defaults")}" could each give the defaults. '
            "Set portfolio.columns.default or portfolio.columns.defaults to null."
        )
    if "defaults" in roles and not reading.has_counts:
        if "obligor" not in roles and "score" not in roles:
            reading.need("obligors")
        roles["default"] = roles.pop("defaults")
    elif (
        {"default", "obligors"} <= roles.keys()
        and "default" not in settings.columns
        and headings.key(reading.heading("default")) in ("default", "defaulted", "bad", "ausfall")
    ):
        raise InputError(
            f"{reading.where('default')} could count the defaults in a row, "
            "or flag the whole row. "
            "Name it in bank.yml as portfolio.columns.defaults or portfolio.columns.default."
        )

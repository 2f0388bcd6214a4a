"""In a table of counts, columns that add up or that reproduce a rate show which is which."""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ratingbook.bank.columns.roles import LEXICONS
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Objection
from ratingbook.reading.preview import Preview

_MOST_COLUMNS = 12
_COUNT_ROLES = ("obligors", "survivors", "defaults", "default")


class Proof(NamedTuple):
    """The columns of some roles, and a clause that says what shows it."""

    roles: dict[str, int]
    evidence: str


def count_columns(preview: Preview) -> dict[int, Array]:
    """The columns of whole numbers that count something, or have no role."""
    if not preview.is_whole:
        return {}
    roles = preview.reading.roles
    positions = [*(roles[role] for role in _COUNT_ROLES if role in roles), *preview.unused.values()]
    columns = {position: preview.counts(position) for position in positions}
    counts = [(position, column) for position, column in columns.items() if column is not None]
    return dict(counts[:_MOST_COLUMNS])


def prove_counts(preview: Preview) -> Proof | None:
    """Find the obligors and the defaults, if a heading names the defaults or their rate."""
    roles = preview.reading.roles
    counts = count_columns(preview)
    proofs = [*_by_sums(preview, counts), *_by_the_rate(preview, counts)]
    # A column whose heading has a meaning keeps it.
    proofs = [
        proof
        for proof in proofs
        if all(roles.get(role, position) == position for role, position in proof.roles.items())
    ]
    proofs = [proof for proof in proofs if "obligors" in proof.roles] or proofs
    if len({tuple(sorted(proof.roles.items())) for proof in proofs}) != 1:
        return None
    return proofs[0]


def contradictions(preview: Preview, roles: dict[str, int]) -> Iterator[Objection]:
    """What the other columns say against those that were read as the obligors and defaults."""
    if not {"obligors", "defaults"} <= roles.keys():
        return
    names = preview.reading.table.headings
    heading = names[roles["obligors"]]
    as_survivors = "If it leaves out the defaults, name it as portfolio.columns.survivors."
    if headings.plays(heading, ["survivors"], LEXICONS["portfolio"]):
        yield Objection(
            f'"{heading}" was read as all obligors, although its heading suggests those that did '
            "not default.",
            as_survivors,
        )
        return
    if not preview.unused and "default_rate" not in preview.reading:
        return
    counts = count_columns(preview)
    obligors = counts.get(roles["obligors"])
    defaults = counts.get(roles["defaults"])
    if obligors is None or defaults is None:
        return

    totals = [place for place, total in counts.items() if _add_up(obligors, defaults, total)]
    if totals:
        yield Objection(
            f'"{heading}" was read as all obligors, although it and the defaults add up to '
            f'"{names[totals[0]]}".',
            f'Name "{names[totals[0]]}" as portfolio.columns.obligors.',
        )
    elif "default_rate" in preview.reading:
        rates = _rates(preview, preview.reading.roles["default_rate"])
        if rates is not None and rates.agreement(defaults, obligors) < 0.5:
            remedy = "Check both columns. If that rate is weighted or averaged, set "
            remedy += "portfolio.columns.default_rate to null."
            if rates.agreement(defaults, obligors + defaults) == 1:
                remedy = as_survivors
            yield Objection(
                f'"{names[roles["defaults"]]}" over "{heading}" does not give the rates in '
                f'"{preview.reading.heading("default_rate")}". The counts were used.',
                remedy,
            )


def _by_sums(preview: Preview, counts: dict[int, Array]) -> Iterator[Proof]:
    names = preview.reading.table.headings
    roles = preview.reading.roles
    bads = roles.get("defaults", roles.get("default"))
    if bads not in counts:
        return
    for goods, total in permutations(counts.keys() - {bads}, 2):
        if _add_up(counts[goods], counts[bads], counts[total]):
            evidence = f'"{names[goods]}" and "{names[bads]}" add up to "{names[total]}"'
            yield Proof({"obligors": total, "defaults": bads}, evidence)


def _by_the_rate(preview: Preview, counts: dict[int, Array]) -> Iterator[Proof]:
    names = preview.reading.table.headings
    roles = preview.reading.roles
    if not counts:
        return
    rate_columns = []
    if "default_rate" in roles:
        rate_columns = [roles["default_rate"]]
    elif "defaults" in roles or "default" in roles:
        rate_columns = [place for place in preview.unused.values() if place not in counts]
    for rate_column in rate_columns[:_MOST_COLUMNS]:
        rates = _rates(preview, rate_column)
        if rates is None or np.nanmax(rates.values) < 10 * rates.last_digit:
            continue  # so few digits would fit many columns
        evidence = f'they reproduce the rates in "{names[rate_column]}"'
        for other, bads in permutations(counts, 2):
            if bads != roles.get("default", bads) or np.count_nonzero(counts[bads] > 0) < 2:
                continue
            if rates.agreement(counts[bads], counts[other]) == 1:
                yield Proof({"obligors": other, "defaults": bads}, evidence)
            elif rates.agreement(counts[bads], counts[other] + counts[bads]) == 1:
                yield Proof({"survivors": other, "defaults": bads}, evidence)


def _add_up(first: Array, second: Array, total: Array) -> bool:
    known = ~np.isnan(first + second + total)
    is_telling = np.count_nonzero(second[known]) > 0 and np.nanmax(total) > 1 and known.sum() > 1
    return bool(is_telling and (first + second == total)[known].all())


class _Rates(NamedTuple):
    """A printed column of rates, as fractions or in percent."""

    values: Array
    last_digit: float

    def agreement(self, defaults: Array, obligors: Array) -> float:
        """The share of the rows with defaults whose rate is right to its last digit."""
        is_informative = (defaults > 0) & (obligors > 0) & ~np.isnan(self.values)
        if not is_informative.any():
            return 0.5
        exact = defaults[is_informative] / obligors[is_informative]
        errors = [np.abs(unit * exact - self.values[is_informative]) for unit in (1, 100)]
        # A rate may be cut off, and not rounded.
        return max(float(np.mean(error < 1.001 * self.last_digit)) for error in errors)


def _rates(preview: Preview, position: int) -> _Rates | None:
    values = preview.numbers(position, "rate")
    return None if values is None else _Rates(values, preview.last_digit(position))

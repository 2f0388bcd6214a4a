"""Which column could play a role that no heading names? Guesses are offered, and never taken."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ratingbook.bank.columns import outcomes
from ratingbook.bank.grades.agencies import agency_notch, without_marks
from ratingbook.bank.grades.order import recognised_order, status
from ratingbook.bank.layouts.totals import names_total
from ratingbook.errors import InputError, MissingColumn
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.dates import DateColumn
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import is_missing, take_apart
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.table import as_list
from ratingbook.settings.schema import Rated
from ratingbook.wording import listing

Guesses = dict[str, list[str]]
"""For each role, the headings that could play it, with the likeliest first."""

_ROWS, _COLUMNS = 5000, 300
_KEYS = ("grade", "period", "segment", "default", "proposed_grade", "next_grade")
_HINTS = {
    "default": r"def|dflt|bad|target|class|status|flag|ausf|^y$",
    "grade": r"rat(?!io|e)|rtg|grad|class|klasse|note|score|band|bucket",
    "pd": r"(?<![a-z])pd|pd(?![a-z])|prob",
    "obligor": r"id$|^id|(?<![a-z])(no|nr|key)$|name|cust|client|issuer|borrow|obl|firm|countr",
    "rated_on": r"rat|rtg|eff|from|as.?of",
    "defaulted_on": r"def|dflt|ausf",
}
_IN_WORDS = {
    "default": "default flag",
    "grade": "grade",
    "pd": "PD",
    "obligor": "obligor's identifier",
    "rated_on": "rating date",
    "defaulted_on": "default date",
    "obligors": "number of obligors",
    "defaults": "number of defaults",
}


def guess(reading: Reading) -> Guesses:
    """From the first rows' contents and, where those fit many columns, from the headings."""
    unused = dict(list(reading.unused.items())[:_COLUMNS])
    keys = [reading.roles[role] for role in _KEYS if role in reading]
    try:
        chunk = reading.table.peek(sorted({*unused.values(), *keys})) if unused else None
    except InputError:  # the reading itself reports it
        chunk = None
    if chunk is None:
        return {}
    cells = {
        p: [as_text(x) for x in as_list(column[:_ROWS])] for p, column in chunk.columns.items()
    }
    columns = {x: [y for y in cells[p] if not is_missing(y)] for x, p in unused.items()}
    wanted = {x for x in (*_HINTS, "obligors", "defaults") if x not in reading}
    wanted -= reading.source.columns.keys()
    if {"default", "defaults", "default_rate"} & reading.roles.keys():
        wanted -= {"default", "defaults", "obligor", "rated_on", "defaulted_on"}
    found: Guesses = {}

    def offer(role: str, fits: Callable[[list[str], bool], Any]) -> None:
        taken = {names[0] for names in found.values()}
        hinted = {x: bool(re.search(_HINTS[role], x, re.IGNORECASE)) for x in columns}
        names = [x for x, y in columns.items() if y and x not in taken and fits(y, hinted[x])]
        if names and role in wanted:
            found[role] = sorted(names, key=lambda x: not hinted[x])

    offer("grade", _like_grades)
    keys += [unused[x] for x in found.get("grade", [])[:1]]
    rows = list(zip(*(cells[p] for p in keys), strict=True))
    by_grade = "grade" in reading or "grade" in found
    if by_grade and "obligor" not in reading and 1 < len(set(rows)) == len(rows) < _ROWS:
        free = {x: cells[p] for x, p in unused.items() if p not in keys}
        found |= _counts(free, [not names_total(row[0]) for row in rows], wanted)
    if "obligors" not in found and "obligors" not in reading:
        offer("default", _like_outcomes)
    offer("pd", _like_pds)
    if not {"default", "obligors"} & found.keys():
        offer("defaulted_on", lambda values, hinted: hinted and _like_dates(values))
        wanted -= {"rated_on"} if "period" in reading else set()
        offer("rated_on", lambda values, _: _like_dates(values))
        if {"rated_on", "period"} & {*found, *reading.roles}:
            offer("obligor", lambda values, hinted: hinted and len(set(values)) > 2)
    return found


def offered(problem: str, found: Guesses) -> MissingColumn:
    """An error that offers the guesses, in words and as settings."""
    return MissingColumn(f"{problem} {_described(found)}".strip(), _as_settings(found))


def offer_in_the_account(reading: Reading, found: Guesses) -> None:
    """For a file that could be read without the guesses. Rows that are plainly counts stop."""
    if "obligors" in found:
        raise offered(
            f"{reading.name} has one row for each grade, so its rows seem to be counts, but no "
            "column is named as the obligors. If each row is one obligor, set "
            "portfolio.columns.obligors to null.",
            found,
        )
    if not found:
        return
    reading.offers = _as_settings(found)
    places = [
        f'the {_IN_WORDS[role]} in "{names[0]}"{_alternatives(found, role)}'
        for role, names in found.items()
    ]
    fact = (
        f"Judging by its contents, the table may hold {listing(places, quote=False)}. "
        "No column was used on that evidence alone."
    )
    if reading.doubts:
        reading.doubts.append(Doubt(fact, f"You may mean {_with_keys(found)}."))
    else:  # a guess alone casts no doubt, and the offers carry its keys
        reading.notices.append(fact)


def _described(found: Guesses) -> str:
    if not found:
        return ""
    return f"Going by its contents, you may mean {_with_keys(found)}."


def _with_keys(found: Guesses) -> str:
    offers = [
        f'"{names[0]}" as portfolio.columns.{role}{_alternatives(found, role)}'
        for role, names in found.items()
    ]
    return ", and ".join(offers)


def _alternatives(found: Guesses, role: str) -> str:
    """Up to two more headings for a role, which are not the first choice for any."""
    firsts = {names[0] for names in found.values()}
    others = [name for name in found[role] if name not in firsts]
    return "".join(f' (or "{name}")' for name in others[:2])


def _as_settings(found: Guesses) -> dict[str, str]:
    return {f"portfolio.columns.{role}": names[0] for role, names in found.items()}


def _counts(columns: dict[str, list[str]], kept: list[bool], wanted: set[str]) -> Guesses:
    """With one row for each grade: the largest whole numbers, and the smallest within them."""
    whole = {}
    for name, texts in columns.items():
        digits = [re.sub(r"[,.' ](?=\d{3}\b)|\.0$", "", x) for x in np.array(texts)[kept]]
        if all(x.isdecimal() and len(x) < 11 for x in digits):
            whole[name] = np.array(digits, dtype=np.int64)
    sized = sorted(whole, key=lambda x: -whole[x].sum())
    found: Guesses = {}
    if "obligors" in wanted:
        sizes = [x for x in sized if whole[x].max() > 1 and np.ptp(whole[x]) > len(whole[x])]
        sizes += [x for x in sized if whole[x].min() == whole[x].max() > 20]
        named = [
            x for x in sizes if re.match(r"n|obs|cnt|count|freq|total|anz|#", x, re.IGNORECASE)
        ]
        if not sizes:
            return {}
        found["obligors"] = list(dict.fromkeys([*named, *sizes]))
        most = whole[found["obligors"][0]]
        sized = [x for x in sized if (whole[x] <= most).all() and 2 * whole[x].sum() < most.sum()]
    return found | ({"defaults": sized[::-1]} if sized and "defaults" in wanted else {})


def _like_outcomes(values: list[str], _: bool) -> bool:
    keys = [fold(x) for x in values]
    bad, good = (sum(x in known for x in keys) for known in (outcomes.DEFAULT, outcomes.SURVIVAL))
    return bad + good == len(keys) and 0 < bad <= good


def _like_grades(values: list[str], hinted: bool) -> bool:
    labels = {fold(without_marks(x)) for x in set(values) if not names_total(x)}
    labels = {x for x in labels if not status(x, Rated())}
    if not 1 < len(labels) <= 40 or labels == {"0", "1"}:
        return False
    by_letters = sum(agency_notch(x) is not None for x in labels) > max(0.8 * len(labels), 2)
    return by_letters or (hinted and recognised_order(sorted(labels)) is not None)


def _like_pds(values: list[str], hinted: bool) -> bool:
    typed = [take_apart(x) for x in values[:200]] if hinted else [None]
    return all(x and 0 <= x.value(None) <= 1 for x in typed) and len(set(values)) > 2


def _like_dates(values: list[str]) -> bool:
    texts = [x for x in values[:200] if not re.fullmatch(r"\d{5}([.,]\d+)?", x)]  # any amount fits
    days, unreadable = DateColumn("", "", "day_first").read(texts)
    other = DateColumn("", "", "month_first").read(texts)[1]
    return not (unreadable & other).any() and bool(unreadable.any() or not np.isnan(days).all())

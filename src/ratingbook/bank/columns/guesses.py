"""Which column could play a role that no heading names? Guesses are offered, and never taken."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratingbook.bank.columns import outcomes
from ratingbook.bank.columns.arithmetic import count_columns
from ratingbook.bank.columns.unused import like_grades, obligor_and_time
from ratingbook.bank.grades.agencies import agency_notch, without_marks
from ratingbook.bank.grades.order import recognised_order, status
from ratingbook.bank.layouts.totals import names_total
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.dates import DateColumn, period_month
from ratingbook.reading.cells.labels import as_text, fold
from ratingbook.reading.cells.numbers import is_missing, parse_number
from ratingbook.reading.preview import Preview, Values
from ratingbook.settings.schema import Rated
from ratingbook.wording import listing

_KEYS = ("grade", "period", "segment", "default", "proposed_grade", "next_grade")
_OUTCOMES = {"default", "defaults", "default_rate", "default_state"}
_HINTS = {
    "default": r"def|dflt|bad|target|class|status|flag|ausf|^y$",
    "grade": r"rat(?!io|e)|rtg|grad|class|klasse|note|score|band|bucket",
    "pd": r"(?<![a-z])pd|pd(?![a-z])|prob",
    "obligor": r"id$|^id|(?<![a-z])(no|nr|key)$|name|cust|client|issuer|borrow|obl|firm|countr",
    "rated_on": r"rat|rtg|eff|from|as.?of",
    "defaulted_on": r"def|dflt|ausf",
    "obligors": r"^n(?!on|ot|icht)|^obs|cnt|count|freq|tot|anz|#|obl|all|gesamt|kund",
    "survivors": r"good|^non|^not|nicht|surviv|^gut|^ok$|^bon|sain|paid",
    "defaults": r"def|dflt|bad|ausf|ausgef|schlecht",
}
_IN_WORDS = {
    "default": "default flag",
    "grade": "grade",
    "pd": "PD",
    "obligor": "obligor's identifier",
    "period": "period",
    "rated_on": "rating date",
    "defaulted_on": "default date",
    "obligors": "number of obligors",
    "survivors": "number that did not default",
    "defaults": "number of defaults",
}


class Guesses(NamedTuple):
    """For each role, the headings that could play it, with the likeliest first.

    If they `are_open`, the counts that were found may or may not include the defaults.
    """

    headings: dict[str, list[str]]
    are_open: bool = False

    @property
    def columns(self) -> dict[str, str]:
        return {role: names[0] for role, names in self.headings.items()}

    @property
    def are_counts(self) -> bool:
        return bool({"obligors", "survivors"} & self.headings.keys())

    def as_settings(self) -> dict[str, str]:
        return {f"portfolio.columns.{role}": name for role, name in self.columns.items()}

    def as_fact(self) -> str:
        places = [
            f'the {_IN_WORDS[role]} in "{name}"{self._others(role)}'
            for role, name in self.columns.items()
        ]
        return (
            f"Judging by its contents, the table may hold {listing(places, quote=False)}. "
            "No column was used on that evidence alone."
        )

    def as_advice(self) -> str:
        offers = [
            f'"{name}" as portfolio.columns.{role}{self._others(role)}'
            for role, name in self.columns.items()
        ]
        advice = f"Going by its contents, you may mean {', and '.join(offers)}."
        if self.are_open:
            advice += (
                " If the first leaves out the defaults, name it as portfolio.columns.survivors."
            )
        return advice

    def _others(self, role: str) -> str:
        """Up to two more headings for a role, which are not the first choice for any."""
        others = [name for name in self.headings[role] if name not in self.columns.values()]
        return "".join(f' (or "{name}")' for name in others[:2])


def guess(preview: Preview) -> Guesses:
    """From the first rows' contents and, where those fit many columns, from the headings."""
    reading = preview.reading
    wanted = {role for role in _HINTS if role not in reading} - reading.source.columns.keys()
    if _OUTCOMES & reading.roles.keys():
        wanted -= {"default", "defaults", "obligor", "rated_on", "defaulted_on"}
    if reading.has_counts or "obligors" in reading.source.columns:
        wanted -= {"obligors", "survivors"}
    if "period" in reading:
        wanted -= {"rated_on"}
    guesses: dict[str, list[str]] = {}

    def offer(role: str, fits: Callable[[Values], bool], *, needs_hint: bool = False) -> None:
        if role not in wanted:
            return
        taken = {names[0] for names in guesses.values()}
        names = [
            name
            for name, position in preview.unused.items()
            if name not in taken
            and (_hints(name, role) or not needs_hint)
            and fits(preview.values(position))
        ]
        if names:
            guesses[role] = sorted(names, key=lambda name: not _hints(name, role))

    offer("grade", _like_agency_grades)
    if "grade" not in guesses:
        offer("grade", _like_ordered_grades, needs_hint=True)
    if "grade" in wanted and "grade" not in guesses:
        names = like_grades(preview)
        if names:
            guesses["grade"] = names
    counts = _counts(preview, guesses, wanted)
    guesses |= counts.headings
    if not counts.are_counts and not reading.has_counts:
        offer("default", _like_outcomes)
    offer("pd", _like_pds, needs_hint=True)
    keys = None if counts.are_counts else obligor_and_time(preview)
    if keys and (keys["period"] not in preview.unused or _like_periods(preview, keys["period"])):
        guesses |= {role: [name] for role, name in keys.items() if name in preview.unused}
        wanted -= {"obligor", "rated_on"}
    if "default" not in guesses and not counts.are_counts:
        offer("defaulted_on", _like_dates, needs_hint=True)
        offer("rated_on", _like_dates)
        if {"rated_on", "period"} & {*guesses, *reading.roles}:
            offer("obligor", lambda values: len(values.cells) > 2, needs_hint=True)
    return Guesses(guesses, counts.are_open)


def _hints(heading: str, role: str) -> bool:
    return bool(re.search(_HINTS[role], heading, re.IGNORECASE))


def _counts(preview: Preview, found: dict[str, list[str]], wanted: set[str]) -> Guesses:
    """With one row for each grade: the largest whole numbers, and the smallest within them."""
    reading = preview.reading
    grade = reading.roles.get("grade")
    if "grade" in found:
        grade = preview.unused[found["grade"][0]]
    if grade is None or "obligor" in reading or not preview.is_whole:
        return Guesses({})
    keys = [grade, *(reading.roles[role] for role in _KEYS if role in reading)]
    if not 1 < len(preview) == preview.groups(keys).max() + 1:
        return Guesses({})
    labels = preview.values(grade)
    is_rating = np.array([not names_total(as_text(cell)) for cell in labels.cells])[labels.codes]
    counts = {
        reading.table.headings[position]: np.nan_to_num(column[is_rating])
        for position, column in count_columns(preview).items()
        if position != grade
    }
    free = sorted(counts.keys() & preview.unused.keys(), key=lambda x: (-counts[x].sum(), x))

    sizes = [reading.heading(role) for role in ("obligors", "survivors") if role in reading]
    if "obligors" in wanted:
        sizes = _like_sizes(counts, free)
    if not sizes or sizes[0] not in counts:
        return Guesses({})
    size = counts[sizes[0]]
    defaults = [reading.heading("defaults")] if "defaults" in reading else []
    if "defaults" in wanted:
        smaller = [x for x in free[::-1] if 2 * counts[x].sum() < size.sum()]
        smaller = [x for x in smaller if (counts[x] <= size).mean() > 0.8 or _hints(x, "defaults")]
        defaults = sorted(smaller, key=lambda name: not _hints(name, "defaults"))
    guessed = {"defaults": defaults} if defaults and "defaults" in wanted else {}
    if "obligors" not in wanted:
        return Guesses(guessed)
    if not defaults or defaults[0] not in counts:
        return Guesses({"obligors": sizes})

    bads = counts[defaults[0]]
    for total in sizes:
        if any((counts[goods] + bads == counts[total]).all() for goods in free if goods != total):
            return Guesses({"obligors": [total], **guessed})
    role = _with_or_without_defaults(sizes[0], size, bads)
    return Guesses({role or "obligors": sizes, **guessed}, are_open=role is None)


def _like_sizes(counts: dict[str, Array], free: list[str]) -> list[str]:
    """Whole numbers that are no ranks. Those whose heading suggests a count come first."""
    sizes = [name for name in free if np.ptp(counts[name]) > len(counts[name])]
    sizes += [name for name in free if counts[name].min() == counts[name].max() > 20]
    return sorted(sizes, key=lambda x: not (_hints(x, "obligors") or _hints(x, "survivors")))


def _with_or_without_defaults(heading: str, size: Array, defaults: Array) -> str | None:
    """Whether a column counts the obligors or the survivors, if anything tells."""
    if (defaults > size).any() or _hints(heading, "survivors"):
        return "survivors"
    # "Non-defaulted obligors" may be meant at the start of the year, or at its end.
    if _hints(heading, "obligors") and not re.search("non.?def|perform", heading, re.IGNORECASE):
        return "obligors"
    return None


def _like_outcomes(values: Values) -> bool:
    rows = np.bincount(values.codes)
    keys = [None if is_missing(cell) else fold(cell) for cell in values.cells]
    if any(key not in {None, *outcomes.DEFAULT, *outcomes.SURVIVAL} for key in keys):
        return False
    bad = rows[[key in outcomes.DEFAULT for key in keys]].sum()
    good = rows[[key in outcomes.SURVIVAL for key in keys]].sum()
    return bool(0 < bad <= good)


def _grade_labels(values: Values) -> list[str]:
    if len(values.cells) > 200:
        return []
    labels = {fold(without_marks(text)) for text in values.texts if not names_total(text)}
    labels = {label for label in labels if not status(label, Rated())}
    return sorted(labels) if 1 < len(labels) <= 40 and labels != {"0", "1"} else []


def _like_agency_grades(values: Values) -> bool:
    labels = _grade_labels(values)
    return sum(agency_notch(label) is not None for label in labels) > max(0.8 * len(labels), 2)


def _like_ordered_grades(values: Values) -> bool:
    labels = _grade_labels(values)
    return bool(labels) and recognised_order(labels) is not None


def _like_pds(values: Values) -> bool:
    numbers = [parse_number(text) for text in values.texts[:200]]
    return len(numbers) > 2 and all(each and 0 <= each.value(None) <= 1 for each in numbers)


def _like_periods(preview: Preview, heading: str) -> bool:
    values = preview.values(preview.unused[heading])
    return all(map(period_month, values.texts)) or _like_dates(values)


def _like_dates(values: Values) -> bool:
    texts = [as_text(cell) for cell in values.cells[:200] if not is_missing(cell)]
    texts = [x for x in texts if not re.fullmatch(r"\d{5}([.,]\d+)?", x)]  # any amount fits those
    days, not_day_first = DateColumn("", "", "day_first").read(texts)
    not_month_first = DateColumn("", "", "month_first").read(texts)[1]
    if (not_day_first & not_month_first).any():
        return False
    return bool(not_day_first.any() or not np.isnan(days).all())

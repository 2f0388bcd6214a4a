"""Tell the reader how a portfolio was understood, and warn of the ways it may be misunderstood."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.condensing import AMOUNTS
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import fold
from ratingbook.wording import listing

_WEIGHT = re.compile(r"weight|gewicht|(?<![a-z])(wgt|wt)(?![a-z])|sampling", re.IGNORECASE)


def note_choices(raw: PortfolioRows, rows: pd.DataFrame) -> None:
    """Add facts and doubts to the reading. `rows` are those that are used."""
    reading, seen = raw.reading, raw.outcomes.seen
    if seen:
        default, survival = (listing(sorted(x for x in seen if seen[x] == flag)) for flag in (1, 0))
        reading.facts.append(f"Outcomes read as default: {default}. As non-default: {survival}.")
    merged = [x for words in (raw.grades.vocabulary, *raw.words.values()) for x in words.merged()]
    if merged:
        reading.facts.append(
            f"Labels spelt in more than one way were read as one: {listing(merged)}."
        )
    reading.doubts += [
        *_missed_columns(raw, rows),
        *_double_counting(raw, rows),
        *_odd_grades(raw),
        *raw.omissions.doubts(raw.frame, raw.numeric_roles),
    ]


def _missed_columns(raw: PortfolioRows, rows: pd.DataFrame) -> Iterator[Doubt]:
    reading = raw.reading
    if not raw.has_outcomes:
        role = "defaults" if "obligors" in reading else "default"
        remedy = f"If there is one, name it as portfolio.columns.{role}."
        if raw.timeline:
            remedy = "Name the default grade under portfolio.in_default, or give a default_list."
        elif "defaulted_on" in reading:
            remedy = "To count them from their dates, name portfolio.columns.rated_on."
        elif "obligor" in reading:
            remedy += " For a rating history, set portfolio.rows and portfolio.default_list."
        yield Doubt("No column gives the defaults, so only the ex-ante analyses were run.", remedy)
    if raw.years_as_dates:
        yield Doubt(
            "The periods are years, and each was taken as a snapshot of its last day.",
            "Set portfolio.cohort_date to 12-31 to confirm that, "
            "or to 01-01 if it is the first day.",
        )
    like_pd = [x for x in reading.unused if re.search("(?<![a-z])pd(?![a-z])", x.lower())]
    if like_pd and "pd" not in rows and "pd" not in reading.source.columns:
        yield Doubt(
            f"{listing(like_pd)} was not used, although the heading suggests PDs.",
            "If it holds the PDs, name it as portfolio.columns.pd.",
        )
    like_weight = [x for x in reading.unused if _WEIGHT.search(x) and "risk" not in x.lower()]
    if like_weight and "weight" not in reading and "weight" not in reading.source.columns:
        yield Doubt(
            f"{listing(like_weight)} was not used, although the heading suggests sampling "
            "weights. The rows were not weighted.",
            "If the rows are a sample with these weights, name it as portfolio.columns.weight; "
            "if not, set that to null.",
        )
    few_rows = "grade" in rows and reading.rows_read <= 2 * len(raw.grades.vocabulary)
    if few_rows and not raw.timeline and "obligors" not in reading and reading.unused:
        yield Doubt(
            "Each row was read as one obligor, although there are hardly more rows than grades.",
            "If a column counts the obligors, name it as portfolio.columns.obligors.",
        )


def _double_counting(raw: PortfolioRows, rows: pd.DataFrame) -> Iterator[Doubt]:
    reading, frame = raw.reading, raw.frame
    if "obligors" not in reading or "grade" not in rows:
        return
    keys = [name for name in frame if name not in AMOUNTS]
    flags = [frame["defaults"] > 0] if "default" in reading else []
    sound = frame["reason"] == 0
    repeated = pd.concat([frame[keys], *flags], axis=1).duplicated() | (
        frame["rows"] > 1 + len(flags)
    )
    if "obligor" not in reading and (repeated & sound).any():
        remedy = ""
        if reading.unused:
            remedy = f"Check that {listing(reading.unused)} does not mark periods or totals."
        yield Doubt(
            "Several rows count the same grade in the same period and segment, and were added up.",
            remedy,
        )
    if "defaults" in rows and not raw.grades.scale:
        n, d = (np.bincount(rows["grade"], rows[name]) for name in ("obligors", "defaults"))
        if len(n) > 3 and ((2 * n == n.sum()) & (2 * d == d.sum()) & (d > 0)).any():
            seen = f"In {reading.name}, one grade equals the sum of the others."
            remedy = 'If it is a total, call it "Total".'
            if len(n) > 5:  # too many for a coincidence
                raise InputError(f"{seen} {remedy} If not, list the grades as scale in bank.yml.")
            yield Doubt(f"{seen} It was read as a grade.", remedy)


def _odd_grades(raw: PortfolioRows) -> Iterator[Doubt]:
    words, frame = raw.grades.vocabulary, raw.frame
    if raw.grades.scale:
        return
    for name in words.labels:
        if fold(name) in ("na", "n/a", "none") and not raw.grades.marked()[words.find(name)]:
            yield Doubt(
                f'"{name}" was read as a grade, although it may mean that there is no rating.',
                "If it means no rating, list it under portfolio.not_rated.",
            )
    if words.merged() and "pd" in frame and "period" not in frame:
        pds = frame.groupby("grade")["pd"].nunique()
        split = [name for name in words.merged() if pds.get(words.find(name), 0) > 1]
        if split and pds.max() == 2:
            yield Doubt(
                f"Spellings of {listing(split)} have different PDs. They were read as one grade.",
                "If they are different grades, list both in scale.",
            )

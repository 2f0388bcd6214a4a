"""Tell the reader how a portfolio was understood, and warn of the ways it may be misunderstood."""

import re
from collections.abc import Iterator

import pandas as pd

from ratingbook.bank.portfolio.condensing import AMOUNTS
from ratingbook.bank.portfolio.data import GAPS, gap_in_words, lacking_a_value
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.reading.audit import Doubt, Objection
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import listing

_MATERIAL_GAP = 0.05
_WEIGHT = re.compile(
    r"weight(?!ed)|gewicht(?!et)|(?<![a-z])(wgt|wt)(?![a-z])|sampling", re.IGNORECASE
)


def note_choices(raw: PortfolioRows, rows: pd.DataFrame) -> None:
    """Add facts and doubts to the reading. `rows` are those that are used."""
    reading = raw.reading
    seen = raw.outcomes.seen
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


def note_gaps(reading: Reading, rows: pd.DataFrame) -> None:
    """Say how much is missing in the period validated. Many blank exposures are a doubt."""
    for column in GAPS:
        sentence = gap_in_words(rows, column)
        if not sentence:
            continue
        share = lacking_a_value(rows, column) / rows["obligors"].sum()
        if column == "exposure" and share > _MATERIAL_GAP:
            reading.doubts.append(
                Doubt(sentence, "Fill in the exposures, with 0 where there is none.")
            )
        else:
            reading.notices.append(sentence)


def _missed_columns(raw: PortfolioRows, rows: pd.DataFrame) -> Iterator[Doubt]:
    reading = raw.reading
    if not raw.has_outcomes:
        role = "defaults" if reading.has_counts else "default"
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
            f'"{like_pd[0]}" was not used, although the heading suggests PDs.',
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
    if few_rows and not raw.timeline and not reading.has_counts and reading.unused:
        yield Objection(
            "Each row was read as one obligor, although there are hardly more rows than grades.",
            "If a column counts the obligors, name it as portfolio.columns.obligors.",
        )


def _double_counting(raw: PortfolioRows, rows: pd.DataFrame) -> Iterator[Doubt]:
    reading = raw.reading
    frame = raw.frame
    if not reading.has_counts or "grade" not in rows or raw.query:
        return
    keys = [name for name in frame if name not in AMOUNTS]
    flags = [frame["defaults"] > 0] if "default" in reading else []
    sound = frame["reason"] == 0
    repeated = pd.concat([frame[keys], *flags], axis=1).duplicated() | (
        frame["rows"] > 1 + len(flags)
    )
    if "obligor" not in reading and (repeated & sound).any():
        remedy = "If they belong to different periods or segments, name a column that says so."
        if reading.unused:
            remedy += f" Not used: {listing(reading.unused)}."
        yield Objection(
            "Several rows count the same grade in the same period and segment, and were added up.",
            remedy,
        )


def _odd_grades(raw: PortfolioRows) -> Iterator[Doubt]:
    words = raw.grades.vocabulary
    frame = raw.frame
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

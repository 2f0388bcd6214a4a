"""``ratingbook sql``: describe a bank's warehouse by its ``bank.yml``, and print the query."""

from dataclasses import replace

import numpy as np

from ratingbook.api import Study, inputs_of
from ratingbook.bank.cohorts.calendar import Calendar
from ratingbook.bank.cohorts.layout import date_role
from ratingbook.bank.cohorts.warehouse.records import Warehouse, factor_role
from ratingbook.bank.cohorts.warehouse.remote import Remote
from ratingbook.bank.cohorts.warehouse.statement import counts_statement
from ratingbook.bank.grades.scale import Grades
from ratingbook.bank.grades.states import Exit
from ratingbook.bank.loading import DEFAULT_LIST, Loader, locate
from ratingbook.bank.portfolio.omissions import NEVER_CODED
from ratingbook.errors import InputError
from ratingbook.reading import headings
from ratingbook.reading.options import Source
from ratingbook.reading.table import as_list, decoded
from ratingbook.settings import schema


def counts_query(study: Study, dialect: str) -> str:
    """A file that is at hand, even a sample, gives the columns, the grades and what a row is."""
    inputs = inputs_of(study)
    settings = inputs.bank.portfolio
    loader = inputs.loader()
    if settings is None:
        raise InputError("portfolio.file is missing. Name the table that holds the ratings.")
    scale = loader.scale(inputs.bank.scale, "scale")
    ratings = _remote(loader, "portfolio", settings, "portfolio")
    listed = None
    ratings = _with_omissions(ratings, loader, settings)
    if settings.default_list:
        listed = _remote(loader, "default_list", settings.default_list, DEFAULT_LIST)
        listed = replace(
            listed, columns={x: x for x in ("obligor", "defaulted_on")} | listed.columns
        )

    rows: str | None = settings.rows
    calendar = Calendar.of(settings)
    defaults = []
    if scale:
        known = Grades(scale, settings)
        aside = known.set_aside(known.scale_pds(), np.zeros(len(scale.labels), bool), "scale")
        grades = [name for code, name in enumerate(scale.labels) if code not in aside]
        defaults = [scale.labels[code] for code in aside if aside[code] is Exit.IN_DEFAULT]
    if _at_hand(loader, settings):
        layout = loader.layout(settings, scale)
        rows = layout.rows
        calendar = layout.calendar
        if not scale or "pd" in ratings.columns:  # the PDs may show that D is a grade
            grades = loader.portfolio(inputs.bank, scale).grades
    elif not (scale and rows):
        raise InputError(
            f"{settings.file} is not at hand, so bank.yml must describe it: "
            "give scale, portfolio.rows and portfolio.columns."
        )
    assert rows is not None
    retired = [label for change in inputs.bank.changes for label in change.grades]
    grades = list(dict.fromkeys([*grades, *retired]))
    _check(ratings.columns, rows, has_list=listed is not None)

    notes = [
        f"Counts of the closed cohorts of {calendar.horizon} months, by grade.",
        "Save them as CSV or Parquet for `ratingbook run`, with the same scale and horizon.",
        "A line without a period counts rows with no obligor, date or PD, or an unknown grade.",
        "Keep all lines and columns. Those named ratingbook_... hold warnings, and the obligors",
        "that are in default, excluded or in an open cohort, which the returns need.",
    ]
    warehouse = Warehouse(settings, rows, calendar, ratings, listed, grades, defaults)
    return "".join(f"-- {note}\n" for note in notes) + counts_statement(warehouse, dialect)


def _at_hand(loader: Loader, source: Source) -> bool:
    return isinstance(source.file, str) and locate(loader.folder, source.file).exists()


def _remote(loader: Loader, kind: str, source: Source, block: str) -> Remote:
    if not isinstance(source.file, str):
        raise InputError(f"{block}.file must name one table.")
    if not _at_hand(loader, source):
        return Remote(source.file, {role: x for role, x in source.columns.items() if x})
    reading = loader.fresh(kind, source, block)
    if kind == "portfolio":
        date_role(reading, getattr(source, "rows", None))
        role = date_role(reading)
        if role:
            sample = as_list(
                next(reading.table.chunks([reading.roles[role]])).columns[reading.roles[role]][:100]
            )
            if reading.date_column(role).read(sample)[1].any():
                raise InputError(
                    f"{reading.where(role)} must hold whole dates for the query. "
                    "Give the warehouse a view that has them."
                )
    dates = {x: y for x, y in reading.roles.items() if x in ("period", "rated_on", "defaulted_on")}
    first = next(reading.table.chunks(sorted({*reading.roles.values()}) or [0]), None)
    kinds = {x: getattr(decoded(first.columns[y]), "type", None) for x, y in dates.items() if first}
    zones = {role: zone for role, x in kinds.items() if (zone := getattr(x, "tz", None))}
    return Remote(source.file, {role: reading.heading(role) for role in reading.roles}, zones)


def _with_omissions(table: Remote, loader: Loader, settings: schema.Portfolio) -> Remote:
    """Add ``exclude`` and ``missing_values``, with each heading as the table spells it."""
    known = list(table.columns.values())
    at_hand = _at_hand(loader, settings)
    if at_hand:
        known = list(loader.fresh("portfolio", settings, "portfolio").table.headings)

    def spelt(name: str, setting: str) -> str:
        if not at_hand:
            return next((x for x in known if headings.key(x) == headings.key(name)), name)
        return known[headings.find(name, known, f"portfolio.{setting}", table.file)]

    factors = {factor_role(place): spelt(x, "factors") for place, x in enumerate(settings.factors)}
    table = replace(table, columns=table.columns | factors)
    given = settings.missing_values
    if isinstance(given, dict):
        by_heading = {spelt(name, "missing_values"): values for name, values in given.items()}
        codes = {role: by_heading[x] for role, x in table.columns.items() if x in by_heading}
    else:
        codes = {role: given for role in table.columns if given and role not in NEVER_CODED}
    rules = {
        reason: {spelt(name, "exclude"): values for name, values in rule.items()}
        for reason, rule in settings.exclusions_by_precedence.items()
    }
    return replace(table, codes=codes, rules=rules)


def _check(columns: dict[str, str], rows: str, *, has_list: bool) -> None:
    is_dated = has_list or "defaulted_on" in columns
    if rows == "obligors" and (
        not is_dated or {"default", "defaults", "period", "obligors", "weight"} & columns.keys()
    ):
        raise InputError(
            "The query is for rating events, snapshots, or loans with a rating date and a default "
            "date. Rows that carry their own outcome or period need only a GROUP BY: see the guide."
        )
    if "weight" in columns:
        raise InputError(
            "The query counts obligors, and cannot weight them. Run a sample as a file, "
            "or set portfolio.columns.weight to null."
        )
    needed = ["grade", "period" if "period" in columns else "rated_on"]
    needed += ["obligor"] if rows != "obligors" or has_list else []
    missing = [role for role in needed if role not in columns]
    if missing:
        raise InputError(f"The query needs portfolio.columns.{missing[0]}. Name it in bank.yml.")

"""Assemble a portfolio from its chosen rows: grades as positions, PDs, and directions."""

from typing import Any

import numpy as np
import pandas as pd

from ratingbook.bank.cohorts.tables import Cohorts
from ratingbook.bank.cohorts.windows import in_years
from ratingbook.bank.columns.units import check_default_rates, check_scale_unit, check_unit
from ratingbook.bank.grades.states import Exit, States
from ratingbook.bank.portfolio.cohort_selection import from_history
from ratingbook.bank.portfolio.condensing import AMOUNTS
from ratingbook.bank.portfolio.data import ALL_PERIODS, PdSource, PortfolioData, mean_pds
from ratingbook.bank.portfolio.directions import orient
from ratingbook.bank.portfolio.external import common_scale
from ratingbook.bank.portfolio.grades import set_aside
from ratingbook.bank.portfolio.notes import note_choices, note_gaps
from ratingbook.bank.portfolio.periods import Periods, under_validation
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.bank.portfolio.scale_check import note_other_pds
from ratingbook.bank.portfolio.selection import from_periods
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.reading.cells.dates import iso
from ratingbook.reading.one_pass import Reading
from ratingbook.settings import schema
from ratingbook.wording import counted


def read_portfolio(raw: PortfolioRows, bank: schema.Bank, external_scale: Any) -> PortfolioData:
    """Check a portfolio that has been read."""
    reading = raw.reading
    scale = raw.grades.scale
    select = from_history if raw.timeline else from_periods
    aside = set_aside(raw)
    raw.count_moves_to_default([code for code in aside if aside[code] is Exit.IN_DEFAULT])
    selection = select(raw, bank, aside)
    past = selection.past
    periods = selection.periods
    order = selection.order
    cohorts = selection.cohorts
    left_out, year_end = selection.unreported
    if "no_outcome" in past:  # it tells only of the rows that are left out
        past = past.drop(columns="no_outcome")
    grades = order.names
    scale_pds = np.full(States(len(grades)).count, np.nan)
    scale_pds[order.position] = raw.grades.scale_pds()
    coded = ["grade", "proposed_grade"]
    if not cohorts:  # theirs is a state already
        coded.append("next_grade")
    for role in coded:
        if role in past:
            past[role] = order.position[past[role].to_numpy()]
    if not periods.has_outcomes:
        outcomes = ["defaults", "next_grade"] if cohorts else ["defaults"]
        past = past.drop(columns=outcomes, errors="ignore")
    if "weight" in past:
        _weigh(past)
        _weigh(selection.earlier)
        _weigh(left_out)
        if year_end:
            _weigh(year_end.rows)
        reading.notices.append(
            f'The rows are a sample, weighted by "{reading.heading("weight")}". Counts and rates '
            "are estimates for the whole portfolio, and the tests use the effective sample size."
        )
    pd_source = _settle_pds(
        reading, past, scale_pds[: len(grades)], grades, bool(scale and scale.bare)
    )
    if "default_rate" in reading and "defaults" in past:
        n = past["obligors"].to_numpy()
        d = past["defaults"].to_numpy()
        check_default_rates(reading, n, d, past["pd"].to_numpy() if "pd" in past else None)
    labels = {role: words.labels for role, words in raw.words.items()}
    current = under_validation(past, periods)
    common = None
    if "external_rating" in past and grades:
        pds = mean_pds(past[current], len(grades))
        pds = np.where(np.isnan(pds), scale_pds[: len(grades)], pds)
        common = common_scale(labels["external_rating"], grades, pds, external_scale, raw.settings)
    if common:
        past["external_notch"] = common.external[past["external_rating"].to_numpy()]
    directions = orient(past, labels, raw, raw.settings, grades)
    note_choices(raw, past)
    rows = past if current.all() else past[current]
    note_gaps(reading, rows)
    if "technical" in past:
        count = counted(past["technical"][current].sum(), "technical default")
        reading.notices.append(f"The period has {count}, which no test counts as defaults.")
    period = ALL_PERIODS if periods.chosen is None else periods.names[periods.chosen]
    return PortfolioData(
        rows=rows,
        past=past,
        earlier=selection.earlier,
        changes=selection.changes,
        pd_source=pd_source,
        left_out=left_out,
        exclusion_kinds={*map(raw.settings.kind_of, raw.settings.exclude)}
        | raw.query.exclusion_kinds,
        is_from_a_query=raw.query.is_current,
        year_end=year_end,
        grades=grades,
        scale_pds=scale_pds[: len(grades)],
        periods=periods.names,
        years=in_years(periods.starts, periods.horizon),
        calendar_years=periods.calendar_years,
        apart=periods.apart,
        period=period if "period" in past else None,
        observed_until=periods.until,
        labels=labels,
        directions=directions,
        factors=raw.factors,
        repeats=selection.repeats,
        moves=selection.moves,
        common_scale=common,
        cohorts=_cohort_table(cohorts, periods) if cohorts else None,
        cohort_obligors=selection.cohort_obligors,
        spells=selection.spells,
        order_doubt=order.doubt,
    )


def _weigh(past: pd.DataFrame) -> None:
    """Scale the sample up, and keep the squared weights that say how large it really is."""
    weight = past.pop("weight")
    for name in set(AMOUNTS) & set(past):
        past[name] *= weight
    past["squares"] = weight * past["obligors"]
    past["default_squares"] = weight * past.get("defaults", 0)


def _cohort_table(cohorts: Cohorts, periods: Periods) -> pd.DataFrame:
    """The closed cohorts. A rate without the withdrawn shows how much they could matter."""
    table = cohorts.account[periods.closed].reset_index(drop=True)
    n = table["obligors"]
    d = table["defaults"]
    table = table.assign(
        start=[iso(day) for day in table["start"]],
        end=[iso(day) for day in table["end"]],
        default_rate=d / n,
        withdrawal_adjusted_rate=ratio(d, n - table["withdrawn"]),
    ).drop(columns=["followed", "closed"])
    first = ["period", "start", "end", "obligors", "defaults", "withdrawn", *table.columns[-2:]]
    return table[[*first, *(name for name in table if name not in first)]]


def _settle_pds(
    reading: Reading, past: pd.DataFrame, scale_pds: Array, grades: list[str], bare: bool
) -> PdSource:
    """Check the PD column's unit, or fill the column from the scale."""
    counts = (
        past["obligors"].to_numpy(),
        past["defaults"].to_numpy() if "defaults" in past else None,
    )
    if "pd" in past:
        check_unit(reading, "pd", past["pd"].to_numpy(), *counts)
        has_scale_pds = not np.isnan(scale_pds).all()
        if has_scale_pds and note_other_pds(reading, past, scale_pds, grades):
            return PdSource.FILE_AND_NOT_SCALE
    elif grades and not np.isnan(scale_pds).any():
        past["pd"] = scale_pds[past["grade"].to_numpy()]
        reading.facts.append("The PDs come from the scale.")
        if bare:
            check_scale_unit(reading, past["pd"].to_numpy(), *counts)
        return PdSource.SCALE
    return PdSource.FILE

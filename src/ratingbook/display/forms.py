"""The supervisor's forms, described once. ``returns.xlsx`` and the book both show them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grades.states import States
from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed, Reason
from ratingbook.methods.supervisory.returns import HISTORY_YEARS, OF_WHICH
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.study.supervisory.returns_by_range import Templates
from ratingbook.wording import Kind, counted, listing

Columns = dict[str, tuple[str, Kind]]
"""For each column of a result: its heading on the form, and how it is shown."""


class Part(NamedTuple):
    """A table under its headings. If the input cannot give it, it is empty and `note` says why."""

    subject: str
    table: pd.DataFrame
    kinds: list[Kind]
    note: str = ""
    period: str = ""

    @property
    def title(self) -> str:
        return f"{self.subject} ({self.period})"


class Form(NamedTuple):
    sheet: str
    title: str
    notes: list[str]
    parts: list[Part]


_WHO_COUNTS = (
    "CR9 and C 08.05 count those rated and in scope, and in row 0170 those already in default. "
    "A reason under portfolio.exclude is out of scope, unless it is named for one of the ECB's "
    "kinds or portfolio.exclusion_kinds gives it one."
)
_N: Columns = {"obligors": ("Obligors (N)", "count")}
_CR9: Columns = {
    "pd_range": ("PD range, % (b)", "text"),
    "row": ("Row", "text"),
    "obligors": ("Obligors at the end of the previous year (c)", "count"),
    "defaults": ("Of which: defaulted in the year (d)", "count"),
    "default_rate": ("Observed average default rate (e)", "rate"),
    "exposure_weighted_pd": ("Exposure-weighted average PD (f)", "rate"),
    "average_pd": ("Average PD (g)", "rate"),
    "historical_default_rate": ("Average historical annual default rate (h)", "rate"),
    "years": ("Years in that average", "count"),
}
_C_08_05: Columns = {
    "pd_range": ("PD range, %", "text"),
    "row": ("Row", "text"),
    "average_pd": ("Arithmetic average PD (0010)", "rate"),
    "obligors": ("Obligors at the end of the previous year (0020)", "count"),
    "defaults": ("Of which: defaulted in the year (0030)", "count"),
    "default_rate": ("Observed average default rate (0040)", "rate"),
    "historical_default_rate": ("Average historical annual default rate (0050)", "rate"),
    "years": _CR9["years"],
}


def forms(results: Results) -> list[Form]:
    period = results.scope.period
    about = [f"{results.title}. Period {period}" if period else results.title]
    if results.bank.synthetic:
        about.append("Synthetic data. It describes no real bank or obligor.")
    if period == ALL_PERIODS:
        about.append(
            "A return is for one year: set portfolio.period. Here the ECB's tests pool all "
            "periods, and the PD ranges show the last."
        )
    notice = (
        "The results of section 2.5 of the ECB's reporting instructions (February 2019), to copy "
        "from. This is not the ECB's own file. An empty cell is one that the input does not give."
    )
    exposure_gap = [results.gap("exposure")] if results.gap("exposure") else []
    validated = _period_validated(results)
    parts = [part._replace(period=part.period or validated) for part in _ecb(results)]
    return [
        Form("ECB PD", "Validation results for a PD model", [*about, notice, *exposure_gap], parts),
        _by_range("CR9", "EU CR9: back-testing of PD", _CR9, about, results),
        _by_range("C 08.05", "C 08.05: back-testing of PD", _C_08_05, about, results),
    ]


def _period_validated(results: Results) -> str:
    return _in_words(attempt(lambda: results.returns.periods) or [])


def _in_words(periods: list[str]) -> str:
    if not any(periods):
        return "period not given"
    if len(periods) == 1:
        return f"period {periods[0]}"
    return f"{len(periods)} periods from {periods[0]} to {periods[-1]}"


def _part(title: str, result: Callable[[], pd.DataFrame], columns: Columns, **needs: str) -> Part:
    """`needs` names what would fill each column, should it be empty."""
    try:
        table = result().reindex(columns=list(columns))
        empty = [name for name in needs if table[name].isna().all()]
        note = " ".join(f"{columns[name][0]} needs {needs[name]}." for name in empty)
    except NotAssessed as error:
        table = pd.DataFrame(np.nan, [0], list(columns))
        note = f"Empty: {error.reason.clause}"
    headings, kinds = zip(*columns.values(), strict=True)
    return Part(title, table.set_axis(headings, axis=1), list(kinds), note)


def _ecb(results: Results) -> Iterator[Part]:
    """A part without a period of its own has the one that is validated."""
    returns = results.returns
    counts: Columns = {"item": ("", "text"), "obligors": ("Obligors", "count")}
    defaults: Columns = {"defaults": ("Defaults", "count")}
    shares: Columns = {"share": ("Share of M", "rate"), "pd": ("Average PD", "rate")}
    sample = _part(
        "2.5.1 and 2.5.2.1 The sample, and its exclusions",
        lambda: returns.sample,
        counts | shares | defaults,
    )
    if not sample.note:
        sample = sample._replace(note=_on_unknown_exclusions(returns.unknown_exclusions))
    yield sample
    reconciliation = _part(
        "Reconciliation with the report", lambda: returns.reconciliation, counts | defaults
    )
    yield reconciliation._replace(note=reconciliation.note or _WHO_COUNTS)
    of_n: Columns = {"share": ("Share of N", "rate")}
    yield _part(
        "2.5.2.2 Overrides",
        lambda: returns.overrides,
        _N | {"count": ("Overridden", "count")} | of_n,
    )
    yield _part(
        "2.5.2.3 Technical defaults",
        lambda: returns.technical,
        _N | {"count": ("Technical defaults", "count")} | of_n,
    )
    jeffreys: Columns = {"grade": ("Grade", "text"), "pd": ("PD", "rate"), **_N}
    jeffreys |= {"defaults": ("Defaults (D)", "count"), "jeffreys_p": ("p-value", "p")}
    jeffreys["exposure"] = "Original exposure", "count"
    yield _part(
        "2.5.3.1 Jeffreys test", lambda: returns.jeffreys, jeffreys, exposure='an "exposure" column'
    )
    auc: Columns = {
        "sample": ("Sample", "text"),
        "initial_auc": ("AUC initial", 4),
        "auc": ("AUC current", 4),
        "auc_se": ("Standard error (s)", 5),
        "statistic": ("Statistic (S)", 3),
        "p_value": ("p-value", "p"),
        "defaults": ("Defaults (D)", "count"),
    }
    yield _part(
        "2.5.4.1 Current AUC against the AUC at development",
        lambda: _auc_tests(results),
        auc,
        initial_auc="development.auc",
    )
    yield from _with_their_period(list(_migrations(results)), results)
    concentration: Columns = {
        "herfindahl": ("Herfindahl index (HI)", 4),
        "exposure_herfindahl": ("HI by exposure", 4),
        "cv": ("CV current", 4),
        "initial_cv": ("CV initial", 4),
        "p_value": ("p-value", "p"),
    }
    yield _part(
        "2.5.5.3 Concentration in grades",
        lambda: returns.stability.concentration,
        concentration,
        exposure_herfindahl='an "exposure" column',
        p_value="development.grade_shares, or development.concentration_cv with scale",
    )
    own = pd.DataFrame({"Overall assessment, 1 to 4": [np.nan]})
    scale = (
        "The validator's to give: 1 for no deficiencies, 2 for minor, 3 major and 4 severe ones."
    )
    yield Part("2.4.2 Overall assessment", own, ["count"], scale)


def _on_unknown_exclusions(reasons: dict[str, Reason]) -> str:
    if not reasons:
        return ""
    sentences = [f"{item}: {reason}" for item, reason in reasons.items()]
    return " ".join([*sentences, "M lacks these."])


def _auc_tests(results: Results) -> pd.DataFrame:
    """A pooled sample names its periods."""
    stability = results.returns.stability
    table = stability.auc_tests
    names = {
        sample: f"{sample} ({periods[0]} to {periods[-1]})"
        for sample, periods in stability.auc_spans.items()
    }
    return table.assign(sample=table["sample"].replace(names))


def _with_their_period(parts: list[Part], results: Results) -> list[Part]:
    """Migrations that come from two periods' grades belong to the earlier one."""
    compared = attempt(lambda: results.returns.stability.periods_compared)
    if compared is None:
        return parts
    start, end = compared
    span = f"from the start of {start} to the start of {end}"
    first, *others = [part._replace(period=span) for part in parts]
    note = (
        f"The migrations are those of period {start}. "
        f'Those of period {end} need a "next_grade" column.'
    )
    return [first._replace(note=f"{first.note} {note}".strip()), *others]


def _migrations(results: Results) -> Iterator[Part]:
    returns = results.returns
    grades = [] if results.profile is None else list(results.profile["grade"])
    states = States(len(grades))
    # The ECB's form has the exits in this order.
    exits = {
        states.default: "Defaulted",
        states.other_model: "To another model",
        states.not_rated: "Relationship ended",
    }
    # Columns go by the number of their state, since a grade may have any name.
    to_grades = dict(enumerate(grades))
    to_states = to_grades | exits

    def counts() -> pd.DataFrame:
        return pd.DataFrame(returns.stability.migrations.to_numpy()).reindex(
            columns=list(to_states)
        )

    def frequencies() -> pd.DataFrame:
        return counts().div(counts().sum(axis=1), axis=0)

    def tests(name: str) -> pd.DataFrame:
        cells = np.full((len(grades), len(grades)), np.nan)
        off_the_diagonal = ~np.eye(len(grades), dtype=bool)
        cells[off_the_diagonal] = returns.stability.migration_tests[name]
        return pd.DataFrame(cells)

    def matrix(
        title: str,
        cells: Callable[[], pd.DataFrame],
        headings: dict[int, str],
        kind: Kind,
        **needs: str,
    ) -> Part:
        columns: Columns = {"grade": ("From grade", "text")}
        columns |= {str(state): (heading, kind) for state, heading in headings.items()}
        if kind == "count":
            columns["size"] = ("Obligors (Ni)", "count")

        def table() -> pd.DataFrame:
            return cells().rename(columns=str).assign(grade=grades, size=counts().sum(axis=1))

        return _part(title, table, columns, **needs)

    bandwidths: Columns = {"upper_bandwidth": ("Upper MWB", 4), "lower_bandwidth": ("Lower MWB", 4)}
    yield _part(
        "2.5.5.1 Matrix weighted bandwidth", lambda: returns.stability.migration_summary, bandwidths
    )
    need = 'portfolio.other_model, and counts under "Relationship ended" till then'
    needs = {str(states.other_model): need}
    yield matrix("2.5.5.2 Migration matrix: obligors (Nij)", counts, to_states, "count", **needs)
    if attempt(counts) is None:
        return
    yield matrix(
        "2.5.5.2 Migration matrix: relative frequencies (pij)", frequencies, to_states, "share"
    )
    yield matrix("2.5.5.2 Stability of the matrix: z", lambda: tests("z"), to_grades, 2)
    yield matrix(
        "2.5.5.2 Stability of the matrix: p-values", lambda: tests("p_value"), to_grades, "p"
    )


def _by_range(sheet: str, title: str, columns: Columns, about: list[str], results: Results) -> Form:
    templates = attempt(lambda: results.ranges.templates)
    if templates is None:
        empty = _part("Total", lambda: results.ranges.templates.total, columns)
        return Form(sheet, title, about, [empty._replace(period=_period_validated(results))])
    notes = [
        "The tables count every rated obligor in scope, also those that the ECB's sample excludes. "
        "Row 0170 has those in default at the start. The sheet ECB PD lists who is left out. Each "
        "table stands for an exposure class, which a segment need not be.",
        *_gaps(templates),
        _on_the_history(templates),
    ]
    if "exposure_weighted_pd" in columns:
        notes.append(f"{_on_column_f(templates)} {templates.exposure_gap}".strip())
    else:
        notes.append("The ranges and the average PD go by the PD at the start of the year.")
    tables = {"Total": templates.total}
    tables |= {f"Segment {name}": table for name, table in templates.segments.items()}
    period = _in_words(templates.periods[-1:])
    parts = [
        _part(name, partial(_as_printed, table), columns)._replace(period=period)
        for name, table in tables.items()
    ]
    return Form(sheet, title, [*about, *notes], parts)


def _as_printed(table: pd.DataFrame) -> pd.DataFrame:
    """With the ranges within another one indented, and no number of years beside an empty mean."""
    indent = np.where(table["row"].isin(OF_WHICH), "\u2003", "")
    years = table["years"].where(table["historical_default_rate"].notna())
    return table.assign(pd_range=indent + table["pd_range"], years=years)


def _gaps(templates: Templates) -> Iterator[str]:
    """The entries of excluded obligors are not checked, so the tables say what they lack."""
    gaps = {
        "have no valid PD, and are in no range": templates.without_pd,
        "have no valid outcome, and count as not defaulted": templates.without_outcome,
    }
    for gap, by_period in gaps.items():
        counts = [
            f"{count:,.0f} in {period}" if period else f"{count:,.0f}"
            for period, count in by_period.items()
        ]
        if counts:
            yield (
                f"Some obligors that the ECB's sample excludes {gap}: "
                f"{listing(counts, quote=False)}."
            )


def _on_the_history(templates: Templates) -> str:
    if templates.total["defaults"].isna().all():
        return "The columns on defaults need outcomes, in a window that has closed."
    periods = templates.periods
    uses = f"The historical average uses {counted(len(periods), 'year')}"
    if periods == [""]:
        return f'{uses}, where five are asked for. Earlier years need a "period" column.'
    names = listing(periods, quote=False)
    if len(periods) < HISTORY_YEARS:
        return f"{uses} of the last five: {names}. There are no usable data for the others."
    return f"{uses}: {names}."


def _on_column_f(templates: Templates) -> str:
    if templates.year_end is not None:
        return (
            "Column f uses the PDs and exposures at the end of the year, which is the start of "
            f"period {templates.year_end}. Its ranges hold whoever had such a PD then. The other "
            "columns go by the PD at the start of the year."
        )
    start = "All columns go by the PD at the start of the year."
    if templates.total["exposure_weighted_pd"].isna().all():
        return f'{start} Column f needs an "exposure" column.'
    return (
        f"{start} Column f is meant for the PDs and exposures at the end of the year, and uses "
        "those at the start: the input has no exposures twelve months later."
    )

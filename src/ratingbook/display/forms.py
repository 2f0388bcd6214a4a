"""The supervisor's forms, described once. ``returns.xlsx`` and the book both show them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed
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
    about = [results.title + (f". Period {results.scope.period}" if results.scope.period else "")]
    about += ["Synthetic data. It describes no real bank or obligor."] * results.bank.synthetic
    if results.scope.period == ALL_PERIODS:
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
        note = " ".join(
            f"{columns[x][0]} needs {y}." for x, y in needs.items() if table[x].isna().all()
        )
    except NotAssessed as error:
        table = pd.DataFrame(np.nan, [0], list(columns))
        note = f"Empty: {error.reason.clause}"
    headings, kinds = zip(*columns.values(), strict=True)
    return Part(title, table.set_axis(headings, axis=1), list(kinds), note)


def _ecb(results: Results) -> Iterator[Part]:
    """A part without a period of its own has the one that is validated."""
    found = results.returns
    counts: Columns = {"item": ("", "text"), "obligors": ("Obligors", "count")}
    defaults: Columns = {"defaults": ("Defaults", "count")}
    shares: Columns = {"share": ("Share of M", "rate"), "pd": ("Average PD", "rate")}
    sample = _part(
        "2.5.1 and 2.5.2.1 The sample, and its exclusions",
        lambda: found.sample,
        counts | shares | defaults,
    )
    if not sample.note:
        missing = found.sample.dropna(subset="remark")
        notes = (f"{x.item}: {x.remark[0].lower()}{x.remark[1:]}" for x in missing.itertuples())
        sample = sample._replace(note=" ".join([*notes, *["M lacks these."] * bool(len(missing))]))
    yield sample
    reconciliation = _part(
        "Reconciliation with the report", lambda: found.reconciliation, counts | defaults
    )
    yield reconciliation._replace(note=reconciliation.note or _WHO_COUNTS)
    of_n: Columns = {"share": ("Share of N", "rate")}
    yield _part(
        "2.5.2.2 Overrides", lambda: found.overrides, _N | {"count": ("Overridden", "count")} | of_n
    )
    yield _part(
        "2.5.2.3 Technical defaults",
        lambda: found.technical,
        _N | {"count": ("Technical defaults", "count")} | of_n,
    )
    jeffreys: Columns = {"grade": ("Grade", "text"), "pd": ("PD", "rate"), **_N}
    jeffreys |= {"defaults": ("Defaults (D)", "count"), "jeffreys_p": ("p-value", "p")}
    jeffreys["exposure"] = "Original exposure", "count"
    yield _part(
        "2.5.3.1 Jeffreys test", lambda: found.jeffreys, jeffreys, exposure='an "exposure" column'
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
        lambda: found.stability.concentration,
        concentration,
        exposure_herfindahl='an "exposure" column',
        p_value="development.grade_shares, or development.concentration_cv with scale",
    )
    own = pd.DataFrame({"Overall assessment, 1 to 4": [np.nan]})
    scale = (
        "The validator's to give: 1 for no deficiencies, 2 for minor, 3 major and 4 severe ones."
    )
    yield Part("2.4.2 Overall assessment", own, ["count"], scale)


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
    first, *others = (part._replace(period=span) for part in parts)
    note = (
        f"The migrations are those of period {start}. "
        f'Those of period {end} need a "next_grade" column.'
    )
    return [first._replace(note=f"{first.note} {note}".strip()), *others]


def _migrations(results: Results) -> Iterator[Part]:
    found = results.returns
    size = 0 if results.profile is None else len(results.profile)
    grades = [] if results.profile is None else list(results.profile["grade"])
    exits = ["Defaulted", "To another model", "Relationship ended"]

    def counts() -> pd.DataFrame:
        """By position, since a grade may have any name."""
        table = pd.DataFrame(found.stability.migrations.to_numpy())
        return table.reindex(columns=[*range(size), size, size + 2, size + 1]).set_axis(
            range(size + 3), axis=1
        )

    def tests(name: str) -> pd.DataFrame:
        cells = np.full((size, size), np.nan)
        cells[~np.eye(size, dtype=bool)] = found.stability.migration_tests[name]
        return pd.DataFrame(cells)

    def matrix(
        title: str, cells: Callable[[], pd.DataFrame], names: list[str], kind: Kind, **needs: str
    ) -> Part:
        columns: Columns = {"grade": ("From grade", "text")}
        columns |= {str(place): (name, kind) for place, name in enumerate(names)}
        columns |= {"size": ("Obligors (Ni)", "count")} if kind == "count" else {}

        def table() -> pd.DataFrame:
            return cells().rename(columns=str).assign(grade=grades, size=counts().sum(axis=1))

        return _part(title, table, columns, **needs)

    bandwidths: Columns = {"upper_bandwidth": ("Upper MWB", 4), "lower_bandwidth": ("Lower MWB", 4)}
    yield _part(
        "2.5.5.1 Matrix weighted bandwidth", lambda: found.stability.migration_summary, bandwidths
    )
    moved = {
        str(size + 1): 'portfolio.other_model, and counts under "Relationship ended" till then'
    }
    yield matrix(
        "2.5.5.2 Migration matrix: obligors (Nij)", counts, [*grades, *exits], "count", **moved
    )
    if attempt(counts) is not None:
        yield matrix(
            "2.5.5.2 Migration matrix: relative frequencies (pij)",
            lambda: counts().div(counts().sum(axis=1), axis=0),
            [*grades, *exits],
            "share",
        )
        yield matrix("2.5.5.2 Stability of the matrix: z", lambda: tests("z"), grades, 2)
        yield matrix(
            "2.5.5.2 Stability of the matrix: p-values", lambda: tests("p_value"), grades, "p"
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
    every = pd.concat(tables.values(), ignore_index=True)
    every["pd_range"] = np.where(every["row"].isin(OF_WHICH), "\u2003", "") + every["pd_range"]
    every["years"] = every["years"].where(every["historical_default_rate"].notna())
    whole = _part("", every.copy, columns)
    size = len(templates.total)
    period = _in_words(templates.periods[-1:])
    parts = [
        whole._replace(
            subject=name, period=period, table=whole.table[place * size : (place + 1) * size]
        )
        for place, name in enumerate(tables)
    ]
    return Form(sheet, title, [*about, *notes], parts)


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

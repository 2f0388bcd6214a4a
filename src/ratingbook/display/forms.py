"""The supervisor's forms, described once. ``returns.xlsx`` and the book both show them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import ALL_PERIODS
from ratingbook.errors import NotAssessed
from ratingbook.methods.core.declarations import Kind
from ratingbook.methods.supervisory.returns import HISTORY_YEARS, OF_WHICH
from ratingbook.study.analysis import attempt
from ratingbook.study.results import Results
from ratingbook.wording import counted

Columns = dict[str, tuple[str, Kind]]
"""For each column of a result: its heading on the form, and how it is shown."""


class Part(NamedTuple):
    """A table under its headings. If the input cannot give it, it is empty and `note` says why."""

    title: str
    table: pd.DataFrame
    kinds: list[Kind]
    note: str = ""


class Form(NamedTuple):
    sheet: str
    title: str
    notes: list[str]
    parts: list[Part]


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
    return [
        Form("ECB PD", "Validation results for a PD model", [*about, notice], list(_ecb(results))),
        _by_range("CR9", "EU CR9: back-testing of PD", _CR9, about, results),
        _by_range("C 08.05", "C 08.05: back-testing of PD", _C_08_05, about, results),
    ]


def _part(title: str, result: Callable[[], pd.DataFrame], columns: Columns, **needs: str) -> Part:
    """`needs` names what would fill each column, should it be empty."""
    try:
        table = result().reindex(columns=list(columns))
        note = " ".join(
            f"{columns[x][0]} needs {y}." for x, y in needs.items() if table[x].isna().all()
        )
    except NotAssessed as reason:
        table = pd.DataFrame(np.nan, [0], list(columns))
        note = f"Empty: {'it ' * str(reason).startswith('needs')}{reason}"
    headings, kinds = zip(*columns.values(), strict=True)
    return Part(title, table.set_axis(headings, axis=1), list(kinds), note)


def _ecb(results: Results) -> Iterator[Part]:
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
    yield _part("Reconciliation with the report", lambda: found.reconciliation, counts | defaults)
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
        lambda: found.stability.auc_tests,
        auc,
        initial_auc="development.auc",
    )
    yield from _migrations(results)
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


def _migrations(results: Results) -> Iterator[Part]:
    found, size = results.returns, 0 if results.profile is None else len(results.profile)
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
    tables = attempt(lambda: results.returns.ranges)
    if tables is None:
        return Form(
            sheet, title, about, [_part("Total", lambda: results.returns.ranges[None], columns)]
        )
    years, total = int(tables[None]["years"].max()), tables[None]
    notes = [
        "Ranges and average PDs go by the PD at the start of the year. The obligors are the "
        "report's, and row 0170 adds those that were in default then. The sheet ECB PD lists who "
        "is left out. Each table stands for an exposure class, which a segment need not be."
    ]
    if total["defaults"].isna().all():
        notes.append("The columns on defaults need outcomes, in a window that has closed.")
    elif years < HISTORY_YEARS:
        notes.append(
            f"The historical average uses {counted(years, 'year')}, where five are asked for. "
            'Earlier years need a "period" column.'
        )
    if "exposure_weighted_pd" in columns and total["exposure_weighted_pd"].isna().all():
        notes.append('Column f needs an "exposure" column.')
    every = pd.concat(tables.values(), ignore_index=True)
    every["pd_range"] = np.where(every["row"].isin(OF_WHICH), "\u2003", "") + every["pd_range"]
    every["years"] = every["years"].where(every["historical_default_rate"].notna())
    whole, size = _part("", every.copy, columns), len(total)
    parts = [
        whole._replace(
            title="Total" if name is None else f"Segment {name}",
            table=whole.table[place * size : (place + 1) * size],
        )
        for place, name in enumerate(tables)
    ]
    return Form(sheet, title, [*about, *notes], parts)

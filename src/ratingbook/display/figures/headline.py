"""The pictures that open a report and its calibration, and the worst status of each subject."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import COLOURS, Axis
from ratingbook.display.figures.charts import Bars, chart
from ratingbook.display.figures.pds import ratio_intervals
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.finding import ALARMS, Finding
from ratingbook.verdicts.report import Report
from ratingbook.wording import correlation

_HEIGHT = 2.3
_DOTS = {
    "": ("Default rate", "o", "#222222"),
    "amber": ("Amber", "^", "#d98a00"),
    "red": ("Red", "s", "#a61b12"),
}


def worst_statuses(found: Iterable[Finding], *checks: str) -> dict[str, str]:
    """For each subject of these checks. Findings come worst first."""
    return {x.subject: x.status for x in reversed(list(found)) if x.check in checks}


def headline_picture(report: Report) -> tuple[Any, str] | None:
    """The intervals of the PDs or, without them, the default rates; and a caption."""
    deciding = attempt(lambda: report.deciding) or {}
    if all(np.isnan(outcome.ratio.estimate) for outcome in deciding.values()):
        return rates_picture(report)
    return ratio_intervals(deciding.values(), report.results.bank)


def rates_picture(report: Report) -> tuple[Any, str] | None:
    """Default rates against PDs, or as much of that as the input gives, and its caption."""
    results = report.results
    if results.profile is None:
        return None
    table = results.profile[results.profile["obligors"] > 0]
    if table["defaults"].isna().all():
        shares = Bars("", table["obligors"] / table["obligors"].sum())
        figure = chart(
            table["grade"], shares, across="Grade", up=Axis("Share of obligors", "percent")
        )
        return canvas.lowered(figure, _HEIGHT), "The obligors by grade. There are no outcomes yet."

    statuses = worst_statuses(report.assessment.findings, "pd_grade", "pd_years", "grade_order")
    bands = attempt(lambda: results.backtesting.bands)
    caption = "The default rate of each grade."
    if table["pd"].notna().any():
        caption = "Default rates against PDs."
    if bands is not None:
        settings = results.bank.settings
        caption += (
            f" The band holds {100 * settings.confidence:g}% of years if the PDs are right, "
            f"at {correlation(settings.asset_correlation)}."
        )
        table = table.merge(bands[["grade", "correlated_lower", "correlated_upper"]])
    marks = [x if (x := statuses.get(grade)) in ALARMS else "" for grade in table["grade"]]
    return _rates(table, np.array(marks)), caption


@canvas.styled()
def _rates(table: pd.DataFrame, marks: np.ndarray) -> Any:
    figure, axes = canvas.new_axes()
    at, rates = np.arange(len(table)), (table["defaults"] / table["obligors"]).to_numpy()
    shown = [rates, table["pd"].dropna()]
    if "correlated_lower" in table:
        low, high = table["correlated_lower"], table["correlated_upper"]
        axes.bar(at, high - low, 0.55, low, color=COLOURS[0], alpha=0.14, label="Range of years")
        shown += [low, high]
    if table["pd"].notna().any():
        axes.plot(at, table["pd"], color=COLOURS[0], marker="_", ms=12, lw=1.2, label="PD")
    for status, (label, marker, colour) in _DOTS.items():
        if (own := marks == status).any():
            axes.plot(at[own], rates[own], marker, color=colour, ms=7 if status else 5, label=label)
    scale: Any = "log percent" if table["pd"].notna().any() else "percent"
    canvas.number_ticks(axes, "y", Axis("", scale), np.concatenate(shown))
    canvas.label_ticks(axes, "x", list(table["grade"]))
    axes.set(xlabel="Grade", ylabel="Default rate", xlim=(-0.6, len(at) - 0.4))
    if len(axes.get_legend_handles_labels()[0]) > 1:
        figure.legend(loc="outside right center", fontsize=9)
    return canvas.lowered(figure, _HEIGHT)

"""The pictures that open a report and its calibration, and the worst status of each subject."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import COLOURS, Axis
from ratingbook.display.figures.charts import Bars, chart
from ratingbook.study.analysis import attempt
from ratingbook.study.subjects import Sample
from ratingbook.verdicts.finding import ALARMS, STATUSES, Finding
from ratingbook.verdicts.report import Report
from ratingbook.wording import correlation

_HEIGHT = 2.3
_DOTS = {
    "": ("Default rate", "o", "#222222"),
    "amber": ("Amber", "^", "#d98a00"),
    "red": ("Red", "s", "#a61b12"),
}
_MARKS = {
    "red": _DOTS["red"],
    "amber": _DOTS["amber"],
    "inconclusive": ("Inconclusive", "D", "#54499a"),
    "green": ("Green", "o", "#1c6b3a"),
}
_MOST_INTERVALS = 30
_LOWEST, _HIGHEST = 0.2, 10


def worst_statuses(found: Iterable[Finding], *checks: str) -> dict[str, str]:
    """For each subject of these checks. Findings come worst first."""
    return {x.subject: x.status for x in reversed(list(found)) if x.check in checks}


def headline_picture(report: Report) -> tuple[Any, str] | None:
    """The intervals of the PDs or, without them, the default rates; and a caption."""
    found = [x for x in report.assessment.findings if np.isfinite(x.ratio[0])]
    if not found:
        return rates_picture(report)
    results, groups = report.results, {}
    longest = (
        "pd_years"
        if results.pds.longest is Sample.ALL_PERIODS and results.bank.rules.pd_test == "cycle"
        else "pd_grade"
    )
    totals = {"pd_portfolio": "now", "pd_years": "all", "pd_long_run": "long run"}
    totals = {x: name for x, name in totals.items() if x != "pd_long_run" or longest != "pd_years"}
    groups["Total"] = {
        name: x for check, name in totals.items() for x in found if x.key == f"{check}/portfolio"
    }
    for kind, checks in (("grade", [longest, "pd_grade"]), ("segment", ["pd_segment"])):
        tests = [x for x in results.pds.on(results.pds.longest) if x.kind == kind]
        shown = {  # the longest sample, unless this period alone calls for action
            x.subject: x
            for check in checks
            for x in found
            if x.check == check and (check == checks[0] or x.needs_action)
        }
        subjects = [subject.name for tested in tests for subject in tested.subjects]
        groups[kind.capitalize()] = {x: shown[x] for x in subjects if x in shown}
    count = sum(map(len, groups.values()))
    worst_first = sorted(
        ((group, name) for group, each in groups.items() for name in each),
        key=lambda x: (x[0] != "Total", STATUSES.index(groups[x[0]][x[1]].status)),
    )
    kept = set(worst_first[:_MOST_INTERVALS])
    groups = {x: {y: z for y, z in each.items() if (x, y) in kept} for x, each in groups.items()}
    caption = (
        f"Default rate over PD, with {100 * (1 - results.bank.level):g}% intervals that allow for "
        f"the economy. Green lies below the dashed line at {results.bank.pd_multiple:g}."
        + f" These are the worst {len(kept)} of {count}."
        * (len(kept) < count)
    )
    return _intervals({x: y for x, y in groups.items() if y}, results.bank.pd_multiple), caption


@canvas.styled()
def _intervals(groups: dict[str, dict[str, Finding]], multiple: float) -> Any:
    """Side by side, with one panel for each kind of subject. An end off the scale is cut."""
    figure = Figure(figsize=(6.8, _HEIGHT - 0.3), layout="constrained")
    widths = [len(each) + 0.6 for each in groups.values()]
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False, width_ratios=widths)[0]
    key, tilted = {}, 0.0
    for axes, width, (title, each) in zip(panels, widths, groups.items(), strict=True):
        for at, x in enumerate(each.values()):
            label, marker, colour = _MARKS[x.status]
            estimate, lower, upper = np.clip(x.ratio, _LOWEST, _HIGHEST)
            axes.plot([at, at], [lower, upper], color=colour, lw=1.6)
            (key[label],) = axes.plot(at, estimate, marker, color=colour, ms=6, clip_on=False)
        axes.axhline(1, color="#222222", lw=1, zorder=1)
        axes.axhline(multiple, color="#555555", lw=1, ls="--", zorder=1)
        labels = [canvas.shortened(name) for name in each]
        longest = max(map(len, labels))
        crowded = longest * len(labels) > 72 * width / sum(widths)
        tilted = max(tilted, crowded * longest)
        turn: Any = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(range(len(each)), labels, fontsize=8.5, **turn)
        axes.set(xlim=(-0.7, len(each) - 0.3), yscale="log", ylim=(_LOWEST, _HIGHEST))
        axes.set_title(title, fontsize=9.5, pad=3)
        axes.xaxis.grid(False)
    panels[0].set_yticks([_LOWEST, 0.5, 1, 2, 5, _HIGHEST], ["≤ 0.2", "0.5", "1", "2", "5", "≥ 10"])
    panels[0].minorticks_off()
    panels[0].tick_params(axis="y", labelsize=9)
    panels[0].set_ylabel("Default rate over PD", fontsize=9.5)
    labels = [label for label, _, _ in _MARKS.values() if label in key]
    figure.legend([key[x] for x in labels], labels, loc="outside right center", fontsize=9)
    figure.set_figheight(figure.get_figheight() + 0.03 * tilted)
    return figure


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

"""Pictures of a bank's PDs: against the default rates, over the years and in the long run."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Bars, Dots, Line, Mark, chart
from ratingbook.settings import schema
from ratingbook.study.subjects import Kind
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome
from ratingbook.verdicts.status import Status
from ratingbook.wording import level, listing

_HEIGHT = 2.1
_MARKS = {
    Status.RED: ("s", "#a61b12"),
    Status.AMBER: ("^", "#d98a00"),
    Status.INCONCLUSIVE: ("D", "#54499a"),
    Status.GREEN: ("o", "#1c6b3a"),
}
_MOST_INTERVALS = 30
_LOWEST = 0.2
_HIGHEST = 10


def ratio_intervals(deciding: Iterable[Outcome], bank: schema.Bank) -> tuple[Figure, str]:
    """Each subject's default rate over its PD on the sample that decides it, and a caption."""
    outcomes = [outcome for outcome in deciding if not np.isnan(outcome.ratio.estimate)]
    worst_first = sorted(
        outcomes, key=lambda x: (x.subject.kind is not Kind.TOTAL, x.final_status.rank)
    )
    kept = {outcome.subject for outcome in worst_first[:_MOST_INTERVALS]}
    shown = [outcome for outcome in outcomes if outcome.subject in kept]
    by_policy = bank.rules.pd_test == "jeffreys"
    overruling = [] if by_policy else [x for x in shown if not x.tested.is_longest]
    usual = next((outcome for outcome in shown if outcome not in overruling), shown[0])
    caption = (
        f"Default rate over PD {usual.span}, with {level(1 - bank.level)} intervals that allow for "
        "the credit cycle."
    )
    if by_policy:
        caption += " The status is that of the Jeffreys test."
    else:
        caption += f" The dashed line is the tolerance of {bank.pd_multiple:g}."
    if overruling:
        spans = listing(dict.fromkeys(outcome.span for outcome in overruling), quote=False)
        caption += f" * Judged {spans}, where the result is worse."
    if len(shown) < len(outcomes):
        caption += f" These are the worst {len(shown)} of {len(outcomes)}."
    groups = [[outcome for outcome in shown if outcome.subject.kind is kind] for kind in Kind]
    figure = _intervals([group for group in groups if group], overruling, bank.pd_multiple)
    return figure, caption


@canvas.styled()
def _intervals(groups: list[list[Outcome]], starred: list[Outcome], tolerance: float) -> Figure:
    """Side by side, with one panel for each kind of subject. An end off the scale is cut."""
    figure = Figure(figsize=(6.8, _HEIGHT - 0.3), layout="constrained")
    widths = [len(group) + 0.8 for group in groups]
    panels = figure.subplots(1, len(groups), sharey=True, squeeze=False, width_ratios=widths)[0]
    key = {}
    longest_tilted = 0
    for axes, width, group in zip(panels, widths, groups, strict=True):
        for place, outcome in enumerate(group):
            key[outcome.final_status] = _draw_interval(axes, place, outcome)
        axes.axhline(1, color="#222222", lw=1, zorder=1)
        axes.axhline(tolerance, color="#555555", lw=1, ls="--", zorder=1)
        labels = [_label(outcome, is_starred=outcome in starred) for outcome in group]
        longest = max(map(len, labels))
        turn: Any = {}
        if len(group) > 1 and longest * len(labels) > 72 * width / sum(widths):
            turn = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
            longest_tilted = max(longest_tilted, longest)
        axes.set_xticks(range(len(group)), labels, fontsize=8.5, **turn)
        axes.set(xlim=(-0.7, len(group) - 0.3), yscale="log", ylim=(_LOWEST, _HIGHEST))
        kind = group[0].subject.kind
        axes.set_title("" if kind is Kind.TOTAL else kind.capitalize(), fontsize=9.5, pad=3)
        axes.xaxis.grid(False)
    panels[0].set_yticks([_LOWEST, 0.5, 1, 2, 5, _HIGHEST], ["≤ 0.2", "0.5", "1", "2", "5", "≥ 10"])
    panels[0].minorticks_off()
    panels[0].tick_params(axis="y", labelsize=9)
    panels[0].set_ylabel("Default rate over PD", fontsize=9.5)
    statuses = [status for status in _MARKS if status in key]
    names = [status.capitalize() for status in statuses]
    figure.legend([key[x] for x in statuses], names, loc="outside right center", fontsize=9)
    figure.set_figheight(figure.get_figheight() + 0.03 * longest_tilted)
    return figure


def _draw_interval(axes: Axes, place: int, outcome: Outcome) -> Any:
    marker, colour = _MARKS[outcome.final_status]
    ratio = outcome.ratio
    estimate, lower, upper = np.clip([ratio.estimate, ratio.lower, ratio.upper], _LOWEST, _HIGHEST)
    axes.plot([place, place], [lower, upper], color=colour, lw=1.6)
    return axes.plot(place, estimate, marker, color=colour, ms=6, clip_on=False)[0]


def _label(outcome: Outcome, *, is_starred: bool) -> str:
    subject = outcome.subject
    name = "Portfolio" if subject.kind is Kind.TOTAL else canvas.shortened(subject.name)
    return f"{name}*" if is_starred else name


def pd_history(history: pd.DataFrame) -> Figure:
    """The default rate and the mean PD of each period, with a line before each change."""
    series: list[Any] = [Bars("Default rate", history["default_rate"])]
    if history["pd"].notna().any():
        series.append(Line("Mean PD at the time", history["pd"], colour=1))
    named = set()
    for place, change in enumerate(history["model_change"]):
        if change:
            series.append(Mark("" if change in named else change.capitalize(), place - 0.5))
            named.add(change)
    figure = chart(history["period"], *series, across="Period", up=Axis("Rate", "percent"))
    return canvas.lowered(figure, _HEIGHT)


def long_run_against_pds(comparison: pd.DataFrame) -> Figure:
    """Each grade's long-run default rate beside today's PD."""
    grades = comparison[comparison["kind"] == Kind.GRADE]
    figure = chart(
        grades["subject"],
        Line("Today's PD", grades["pd"], colour=1),
        Dots("Long-run default rate", grades["long_run_default_rate"], colour=0),
        across="Grade",
        up=Axis("Rate", "log percent"),
    )
    return canvas.lowered(figure, _HEIGHT)

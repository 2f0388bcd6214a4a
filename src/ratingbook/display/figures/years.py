"""Pictures of a bank's years: each grade's default rates, over time and over a cohort's life."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import COLOURS, Axis

_MOST_PANELS = 12


@canvas.styled()
def grade_years(rates: pd.DataFrame, long_run: pd.DataFrame) -> Figure:
    """A panel for each column of `rates`, with its row of the long-run table as lines."""
    table = long_run[long_run["periods"] > 0]
    figure, panels = _panels(table["grade"], "Period", "Default rate")
    ticks = np.unique(
        np.linspace(0, len(rates) - 1, 2 if len(panels) > 6 else 3).round().astype(int)
    )
    key: dict[str, Any] = {}
    lines = {
        "long_run_default_rate": ("Long-run average", COLOURS[0], "-"),
        "upper": ("Upper bound", "#555555", ":"),
        "pd": ("PD", COLOURS[1], "--"),
    }
    for row in table[table["grade"].isin(panels)].to_dict("records"):
        axes = panels[row["grade"]]
        values = rates[row["grade"]].to_numpy()
        key["Default rate"] = axes.bar(range(len(rates)), values, 0.75, color=COLOURS[0] + "66")
        for name, (label, colour, dash) in lines.items():
            if not np.isnan(row[name]):
                key[label] = axes.axhline(row[name], color=colour, ls=dash, lw=1.4)
        axes.set_xticks(ticks, [str(name)[:7] for name in rates.index[ticks]])
        axes.set_ylim(0, 1.1 * np.nanmax([*values, *(row[name] for name in lines), 1e-4]))
    figure.legend(key.values(), key, loc="outside upper center", ncols=4)
    return figure


@canvas.styled()
def lifetime_curves(lifetime: pd.DataFrame, curves: pd.DataFrame | None = None) -> Figure:
    """For each grade: the observed rates with their interval, the Markov PDs and the bank's."""
    figure, panels = _panels(lifetime["grade"].unique(), "Years", "Cumulative default rate")
    reached = lifetime["years"][lifetime["cumulative_rate"].notna()]
    last = max(reached.max() if len(reached) else 10, 2)
    key: dict[str, Any] = {}
    for grade, axes in panels.items():
        own = lifetime[(lifetime["grade"] == grade) & (lifetime["years"] <= last)]
        if len(reached):
            ends = own["years"], own["lower"], own["upper"]
            key["Interval"] = axes.vlines(*ends, color=COLOURS[0] + "88", lw=3)
            (key["Observed"],) = axes.plot("years", "cumulative_rate", "o", data=own, ms=3.5)
        (key["Markov chain"],) = axes.plot(own["years"], own["markov_pd"], c="#333333", lw=1.3)
        if curves is not None:
            given = curves[(curves["grade"] == grade) & (curves["years"] <= last)]
            marker = "_" if len(given) == 1 else ""  # one point makes no line
            style: dict[str, Any] = {"c": COLOURS[1], "lw": 1.4, "marker": marker}
            (key["Lifetime PD"],) = axes.plot(given["years"], given["pd"], "--", **style)
        axes.set(xlim=(0.6, last + 0.4), ylim=(0, None), xticks=range(1, last + 1, 1 + last // 7))
    figure.legend(list(key.values()), list(key), loc="outside upper center", ncols=4)
    return figure


def _panels(names: Collection[str], across: str, up: str) -> tuple[Figure, dict[str, Axes]]:
    """A small chart of rates for each name. Of a long scale, evenly spread grades are shown."""
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_PANELS).round().astype(int))
    columns = min(len(shown), {5: 3, 6: 3, 9: 5, 10: 5}.get(len(shown), 4))
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(6.8, 0.7 + 1.15 * rows), layout="constrained")
    panels = {}
    for number, name in enumerate(np.array(names, object)[shown]):
        axes = figure.add_subplot(rows, columns, number + 1)
        panels[name] = axes
        axes.set_title(canvas.shortened(name), fontsize=10, fontweight="bold", pad=3)
        axes.locator_params(axis="y", nbins=4)
        canvas.number_ticks(axes, "y", Axis("", "percent"), np.zeros(1))
        axes.tick_params(labelsize=8)
        axes.xaxis.grid(False)
    figure.supxlabel(across, fontsize=10)
    figure.supylabel(up, fontsize=10)
    return figure, panels

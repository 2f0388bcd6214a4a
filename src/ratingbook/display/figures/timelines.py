"""A few obligors' ratings over time, beside a cohort's window."""

import pandas as pd
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import COLOURS

_MARKERS = {"D": ("X", COLOURS[1]), "NR": ("s", "white")}


@canvas.styled()
def timelines(events: pd.DataFrame, start: str, end: str) -> Figure:
    """`events` has obligor, rated_on and grade. A line runs while a performing grade holds."""
    obligors = list(dict.fromkeys(events["obligor"]))
    figure, axes = canvas.new_axes(1.1 + 0.42 * len(obligors))
    first, last = date2num(pd.to_datetime([start, end]))
    events = events.assign(day=date2num(pd.to_datetime(events["rated_on"])))
    edge = max(events["day"].max(), last) + 60
    axes.axvspan(first, last, color=COLOURS[0], alpha=0.1, lw=0)
    for row, obligor in enumerate(obligors):
        own = events[events["obligor"] == obligor].sort_values("day")
        for day, until, grade in zip(
            own["day"], [*own["day"][1:], edge], own["grade"], strict=True
        ):
            marker, fill = _MARKERS.get(grade, ("o", COLOURS[0]))
            if grade not in _MARKERS:
                axes.plot([day, until], [row, row], color=COLOURS[0])
            axes.plot(day, row, marker, mfc=fill, mec="#333333", ms=8, zorder=3)
            axes.annotate(
                grade, (day, row), (0, 7), textcoords="offset points", ha="center", size=9
            )
    canvas.label_ticks(axes, "y", obligors)
    axes.set_xticks([first, last], [f"Cohort date\n{start}", f"End of the window\n{end}"])
    axes.set(xlabel="Time", ylabel="Obligor", ylim=(len(obligors) - 0.5, -0.8))
    return figure

"""The picture that opens a report."""

import numpy as np
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Bars, chart
from ratingbook.display.figures.pds import ratio_intervals
from ratingbook.study.analysis import attempt
from ratingbook.verdicts.report import Report

_HEIGHT = 2.1


def headline_picture(report: Report) -> tuple[Figure, str] | None:
    """The intervals of the PDs or else as much as the grades give, and a caption."""
    deciding = attempt(lambda: report.deciding) or {}
    if not all(np.isnan(outcome.ratio.estimate) for outcome in deciding.values()):
        return ratio_intervals(deciding.values(), report.results.bank)
    if report.results.profile is None:
        return None
    grades = report.results.profile[report.results.profile["obligors"] > 0]
    if grades["defaults"].isna().all():
        values = grades["obligors"] / grades["obligors"].sum()
        axis = Axis("Share of obligors", "percent")
        caption = "The rating distribution. There are no outcomes yet."
    else:
        values = grades["defaults"] / grades["obligors"]
        axis = Axis("Default rate", "percent")
        caption = "The default rate of each grade in the period validated."
    figure = chart(grades["grade"], Bars("", values), across="Grade", up=axis)
    return canvas.lowered(figure, _HEIGHT), caption

"""A chart that follows sliders. Every position is computed here, and the page only looks it up."""

import json
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Dots, Guide, Line, Series, chart
from ratingbook.display.markup import Html, tag, true_minus
from ratingbook.methods.core.checks import Array

_DASHES = {"-": "none", "--": "6.5 3", "-.": "11 3 2 3", ":": "1.2 2.4"}

Frame = tuple[Sequence[Line | Dots | Guide], str]
"""The series at one position of the sliders, and a sentence on what they show."""


class Slider(NamedTuple):
    """`shown` is the format of its values, and `start` the one in the still picture."""

    title: str
    values: Sequence[float]
    start: float
    shown: str = "g"

    @property
    def labels(self) -> list[str]:
        return [format(x, self.shown).replace("-", "−") for x in self.values]

    @property
    def start_label(self) -> str:
        return self.labels[self.values.index(self.start)]


def explorer(
    frame: Callable[..., Frame],
    sliders: Sequence[Slider],
    x: Sequence[Any],
    across: Axis | str,
    up: Axis,
) -> Html:
    """A still picture, and the live one that ``book.js`` puts in its place."""
    frames = {at: frame(*at) for at in product(*(slider.values for slider in sliders))}
    series, sentence = frames[tuple(slider.start for slider in sliders)]
    figure = chart(x, *series, across=across, up=up)
    places = np.arange(len(x)) if isinstance(across, str) else np.asarray(x)
    points = [[_points(each, places) for each in own] for own, _ in frames.values()]
    _make_room(figure, np.vstack([each for own in points for each in own]), up)

    description = canvas.describe(figure)
    image = tag(
        "img",
        src=canvas.data_address(figure),
        alt=f"{description} {sentence}",
        cls="rb-chart dark-light",
    )
    setting = "; ".join(f"{slider.title}: {slider.start_label}" for slider in sliders)
    still = tag(
        "div",
        tag("div", image, cls="rb-scroll"),
        tag("p", f"{setting}. {true_minus(sentence)}"),
        cls="rb-still",
    )

    paths = [
        [_path(figure, values, each) for values, each in zip(own, series, strict=True)]
        for own in points
    ]
    data = {
        "data-paths": json.dumps(paths, separators=(",", ":")),
        "data-sentences": json.dumps([true_minus(words) for _, words in frames.values()]),
    }
    live = tag(
        "div",
        tag("div", _empty_chart(figure, series, description), cls="rb-scroll"),
        *map(_control, sliders),
        tag("p", **{"aria-live": "polite"}),
        cls="rb-live",
        hidden="",
        **data,
    )
    return tag("div", still, live, cls="rb-explorer", style=canvas.legible_width(figure))


def _points(series: Series, places: Array) -> Array:
    """A row for each point, with its x and its y."""
    x = places if series.x is None else series.x
    return np.column_stack(np.broadcast_arrays(x, series.values()))


def _make_room(figure: Figure, points: Array, up: Axis) -> None:
    """The axes stay where they are, so they must hold every position of the sliders."""
    axes = figure.axes[0]
    axes.update_datalim(points)
    axes.autoscale_view()
    with canvas.styled():
        canvas.number_ticks(axes, "y", up, points[:, 1])


def _path(figure: Figure, points: Array, series: Series) -> str:
    """The points as an SVG path. A dot is a line of no length, with round ends."""
    width, height = canvas.POINTS_PER_INCH * figure.get_size_inches()
    to_fractions = figure.axes[0].transData + figure.transFigure.inverted()
    pairs = [f"{width * x:.1f} {height * (1 - y):.1f}" for x, y in to_fractions.transform(points)]
    if isinstance(series, Dots):
        return "".join(f"M{pair}h0" for pair in pairs)
    return "M" + "L".join(pairs)


def _empty_chart(figure: Figure, series: Sequence[Series], description: str) -> Html:
    """The axes and the legend, and a path for each series that has only its look."""
    paths = []
    for line, each in zip(figure.axes[0].lines, series, strict=True):
        line.set_visible(False)
        if isinstance(each, Dots):
            look = {"stroke-width": "5.5", "stroke-linecap": "round"}
        else:
            dashes = _DASHES[str(line.get_linestyle())]
            look = {"stroke-width": f"{line.get_linewidth():g}", "stroke-dasharray": dashes}
        paths.append(tag("path", fill="none", stroke=to_hex(line.get_color()), **look))
    width, height = (f"{canvas.POINTS_PER_INCH * inches:g}" for inches in figure.get_size_inches())
    background = tag("image", href=canvas.data_address(figure), width=width, height=height)
    attributes = {"viewBox": f"0 0 {width} {height}", "role": "img", "aria-label": description}
    return tag("svg", background, *paths, cls="rb-chart", **attributes)


def _control(slider: Slider) -> Html:
    attributes = {
        "min": "0",
        "max": str(len(slider.values) - 1),
        "step": "1",
        "value": str(slider.values.index(slider.start)),
        "data-labels": json.dumps(slider.labels),
    }
    thumb = tag("input", type="range", **attributes)
    return tag("label", tag("span", slider.title), thumb, tag("b"))

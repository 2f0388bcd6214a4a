"""A chart that follows sliders. Every position is computed here, and the page only looks it up."""

import json
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import Axis
from ratingbook.display.figures.charts import Dots, Guide, Line, chart
from ratingbook.display.markup import Html, tag, true_minus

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


def explorer(
    frame: Callable[..., Frame], sliders: Sequence[Slider], x: Any, across: Axis | str, up: Axis
) -> Html:
    """A still picture, and the live one that ``book.js`` puts in its place on a screen."""
    frames = {at: frame(*at) for at in product(*(slider.values for slider in sliders))}
    series, sentence = frames[tuple(slider.start for slider in sliders)]
    figure = chart(x, *series, across=across, up=up)
    axes, places = figure.axes[0], np.arange(len(x)) if isinstance(across, str) else x
    points = [
        [
            np.column_stack(np.broadcast_arrays(places if y.x is None else y.x, y.values()))
            for y in own
        ]
        for own, _ in frames.values()
    ]
    every = np.vstack([each for own in points for each in own])
    axes.update_datalim(every)
    axes.autoscale_view()
    with canvas.styled():
        canvas.number_ticks(axes, "y", up, every[:, 1])
    alt, still = canvas.describe(figure), canvas.data_address(figure)
    for line in axes.lines:
        line.set_visible(False)
    width, height = 72 * figure.get_size_inches()
    size = {"width": f"{width:g}", "height": f"{height:g}"}
    background = tag("image", href=canvas.data_address(figure), **size)

    def path(values: Any, *, dotted: bool) -> str:
        spots = (axes.transData + figure.transFigure.inverted()).transform(values)
        pairs = (f"{width * a:.1f} {height * (1 - b):.1f}" for a, b in spots)
        return "".join(f"M{x}h0" for x in pairs) if dotted else "M" + "L".join(pairs)

    dots = [isinstance(each, Dots) for each in series]
    paths = [[path(x, dotted=y) for x, y in zip(own, dots, strict=True)] for own in points]
    looks = (
        {"stroke-width": "5.5", "stroke-linecap": "round"}
        if dotted
        else {"stroke-width": f"{x.get_lw():g}", "stroke-dasharray": _DASHES[x.get_ls()]}
        for x, dotted in zip(axes.lines, dots, strict=True)
    )
    lines = (
        tag("path", fill="none", stroke=to_hex(x.get_color()), **look)
        for x, look in zip(axes.lines, looks, strict=True)
    )
    picture = {"viewBox": f"0 0 {width:g} {height:g}", "role": "img", "aria-label": alt}
    data = {
        "data-paths": json.dumps(paths, separators=(",", ":")),
        "data-sentences": json.dumps([true_minus(x) for _, x in frames.values()]),
    }
    setting = "; ".join(f"{x.title}: {x.labels[x.values.index(x.start)]}" for x in sliders)
    return tag(
        "div",
        tag(
            "div",
            tag("img", src=still, alt=f"{alt} {sentence}", cls="rb-chart dark-light"),
            tag("p", f"{setting}. {true_minus(sentence)}"),
            cls="rb-still",
        ),
        tag(
            "div",
            tag("svg", background, *lines, cls="rb-chart", **picture),
            *map(_control, sliders),
            tag("p", **{"aria-live": "polite"}),
            cls="rb-live",
            hidden="",
            **data,
        ),
        cls="rb-explorer",
    )


def _control(slider: Slider) -> Html:
    steps = {"min": "0", "max": str(len(slider.values) - 1), "step": "1"}
    steps |= {
        "value": str(slider.values.index(slider.start)),
        "data-labels": json.dumps(slider.labels),
    }
    return tag("label", tag("span", slider.title), tag("input", type="range", **steps), tag("b"))

"""Charts, put together from a few kinds of series. Each reads in greyscale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from ratingbook.display.figures import canvas
from ratingbook.display.figures.canvas import COLOURS, DASHES, MARKERS, Axis
from ratingbook.display.formats import Kind, cells
from ratingbook.methods.core.checks import Array

__all__ = [
    "Axis",
    "Band",
    "Bars",
    "Dots",
    "Guide",
    "Line",
    "Mark",
    "Whiskers",
    "boxes",
    "chart",
    "grid",
]

_SIGNED = LinearSegmentedColormap.from_list(
    "signed", ["#8c3205", "#f0a060", "w", "#6baed6", "#08306b"]
)


@dataclass(frozen=True)
class Series:
    """Values over the chart's x, or over their own. A series without a label is not in the key."""

    label: str
    y: ArrayLike
    x: ArrayLike | None = None
    colour: int | None = None

    def values(self) -> Array:
        return np.asarray(self.y, dtype=float)

    def draw(self, axes: Axes, x: Array, number: int, among: Sequence["Series"]) -> Any:
        raise NotImplementedError


class Line(Series):
    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        dash = DASHES[_count(Line, among[:number]) % len(DASHES)]
        marker = "_" if len(x) == 1 else ""
        return axes.plot(
            x, self.values(), color=_colour(number, among), ls=dash, marker=marker, ms=30
        )[0]


class Guide(Series):
    """A thin grey line of reference."""

    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        dash = [":", "--"][_count(Guide, among[:number]) % 2]
        heights = np.broadcast_to(self.values(), x.shape)
        return axes.plot(x, heights, color="#555555", ls=dash, lw=1.2)[0]


class Dots(Series):
    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        marker = MARKERS[_count(Dots, among[:number]) % len(MARKERS)]
        style: dict[str, Any] = {"ms": 5.5, "zorder": 4}
        if len(x) > 200:
            style = {"ms": 2.5, "alpha": 0.4, "rasterized": True}
        return axes.plot(x, self.values(), marker, color=_colour(number, among), mew=0, **style)[0]


class Bars(Series):
    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        count = _count(Bars, among)
        own = _count(Bars, among[:number])
        width = 0.82 * (np.diff(x).min() if len(x) > 1 else 1) / count
        colour = _colour(number, among)
        fill = [colour, "white", colour + "55"][own % 3]
        at = x + (own - (count - 1) / 2) * width
        return axes.bar(at, self.values(), width, facecolor=fill, edgecolor=colour, lw=0.9)


class Band(Series):
    """`y` is a pair: the lower and the upper edge."""

    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        alpha = 0.14 + 0.14 * _count(Band, among[:number])
        x = x if len(x) > 1 else x * np.array([0.9, 1.1])
        return axes.fill_between(x, *self.values(), color=COLOURS[0], alpha=alpha, lw=0)


class Whiskers(Series):
    """`y` is a pair: the lower and the upper end."""

    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        low, high = self.values()
        style: Any = {
            "fmt": "none",
            "color": "#555555",
            "capsize": 4 if len(x) < 25 else 2,
            "lw": 1.2,
        }
        return axes.errorbar(x, low, yerr=[np.zeros_like(low), high - low], **style)


class Mark(Series):
    """A vertical line at the value."""

    def draw(self, axes: Axes, x: Array, number: int, among: Sequence[Series]) -> Any:
        dash = DASHES[_count(Mark, among[:number]) % len(DASHES)]
        return axes.axvline(float(self.values()), color="#222222", ls=dash, lw=1.4)


@canvas.styled()
def chart(x: Any, *series: Series, across: Axis | str, up: Axis) -> Figure:
    """Draw series over x. If `across` is a plain title, x holds labels such as grades."""
    figure, axes = canvas.new_axes()
    at = np.arange(len(x), dtype=float) if isinstance(across, str) else np.asarray(x, dtype=float)
    own = [at if each.x is None else np.asarray(each.x, dtype=float) for each in series]
    handles = [each.draw(axes, own[number], number, series) for number, each in enumerate(series)]
    heights = [each.values().ravel() for each in series if not isinstance(each, Mark)]
    canvas.number_ticks(axes, "y", up, np.concatenate(heights))
    if isinstance(across, str):
        canvas.label_ticks(axes, "x", list(x))
        axes.set_xlim(-0.6, len(at) - 0.4)
    else:
        canvas.number_ticks(axes, "x", across, np.concatenate(own))
    axes.set(xlabel=across if isinstance(across, str) else across.title, ylabel=up.title)
    _key(
        figure,
        [(handle, each.label) for handle, each in zip(handles, series, strict=True) if each.label],
    )
    return figure


@canvas.styled()
def grid(values: pd.DataFrame, *, across: str, up: str, shade: str, kind: Kind = 2) -> Figure:
    """Hornik's relationship plot: a stronger colour is larger, and a gap is empty.

    A negative value is orange and, for print in grey, has a dotted border.
    """
    figure, axes = canvas.new_axes(float(np.clip(1.6 + 0.3 * len(values), 2.6, 7.5)))
    numbers = values.to_numpy(dtype=float)
    top = np.nanmax(np.append(np.abs(numbers), 1e-12))
    is_signed = (numbers < 0).any()
    edges = [np.arange(size + 1) - 0.5 for size in numbers.shape[::-1]]
    mesh = axes.pcolormesh(
        *edges,
        numbers,
        cmap=_SIGNED if is_signed else "Blues",
        vmin=-top if is_signed else 0,
        vmax=top,
        ec="white",
        lw=1.5,
        rasterized=numbers.size > 400,
    )
    for row, column in np.argwhere(~np.isnan(numbers)):
        value = numbers[row, column]
        if value < 0 or numbers.size <= 400:
            dash = ":" if value < 0 else "-"
            box = Rectangle(
                (column - 0.46, row - 0.44),
                0.92,
                0.88,
                fill=False,
                ls=dash,
                lw=1.4 if value < 0 else 0.4,
            )
            axes.add_artist(box)
        if max(numbers.shape) <= 14:
            text = cells([value], kind)[0]
            colour = "white" if abs(value) > 0.6 * top else "#111111"
            axes.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                fontsize=7.5 if numbers.shape[1] > 9 else 9.5,
                color=colour,
            )
    canvas.label_ticks(axes, "x", list(values.columns))
    canvas.label_ticks(axes, "y", list(values.index))
    axes.invert_yaxis()
    axes.spines[:].set_visible(False)
    axes.set(xlabel=across, ylabel=up)
    figure.colorbar(
        mesh, label=shade, format=(lambda x, _: f"{x:.0%}") if kind == "share" else None
    )
    return figure


@canvas.styled()
def boxes(quantiles: pd.DataFrame, most_groups: int = 6) -> Figure:
    """Box plots of residuals for each rater and the largest groups, from their quantiles."""
    figure, axes = canvas.new_axes()
    raters = list(dict.fromkeys(quantiles["rater"]))
    sizes = quantiles.groupby("group", observed=True)["ratings"].sum()
    groups = sizes.nlargest(most_groups).index
    key = []
    for number, group in enumerate(groups):
        rows = quantiles[quantiles["group"] == group]
        stats = [
            {"whislo": x.p05, "q1": x.p25, "med": x.p50, "q3": x.p75, "whishi": x.p95}
            for x in rows.itertuples()
        ]
        at = [raters.index(x) + 0.8 * ((number + 0.5) / len(groups) - 0.5) for x in rows["rater"]]
        fill = {
            "facecolor": COLOURS[number] + ("77" if number % 2 == 0 else "18"),
            "edgecolor": COLOURS[number],
        }
        drawn = axes.bxp(
            stats,
            at,
            widths=0.6 / len(groups),
            showfliers=False,
            showcaps=False,
            patch_artist=True,
            boxprops=fill,
            medianprops={"color": "#111111"},
            whiskerprops={"color": COLOURS[number]},
            manage_ticks=False,
        )
        key.append((drawn["boxes"][0], canvas.shortened(group)))
    axes.axhline(0, color="#555555", lw=0.8)
    canvas.label_ticks(axes, "x", raters)
    axes.set(xlabel="Rater", ylabel="Residual (score scale)")
    _key(figure, key if len(key) > 1 else [])
    return figure


def _count(kind: type | UnionType, series: Sequence[Series]) -> int:
    """How many are of a kind. Each further one gets the next dash, marker or colour."""
    return sum(isinstance(each, kind) for each in series)


def _colour(number: int, among: Sequence[Series]) -> str:
    chosen = among[number].colour
    if chosen is not None:
        return COLOURS[chosen]
    return COLOURS[_count(Line | Dots | Bars, among[:number]) % len(COLOURS)]


def _key(figure: Figure, entries: list[tuple[Any, str]]) -> None:
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    columns = int(np.clip(80 // (max(map(len, labels)) + 6), 1, 5))
    legend = figure.legend(handles, ["x"] * len(labels), loc="outside upper center", ncols=columns)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # set afterwards, since a leading underscore would hide it
    further_rows = math.ceil(len(labels) / columns) - 1
    figure.set_figheight(figure.get_figheight() + 0.2 * further_rows)

"""The one visual style of all figures, and their way into a page."""

import base64
import io
import math
import warnings
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

COLOURS = ["#1f5fa8", "#c8551b", "#2b7a55", "#7b4fa0", "#555555", "#a07a00", "#1d8c9c", "#b03a68"]
DASHES = ["-", "--", "-.", ":"]
MARKERS = ["o", "s", "^", "D"]

_STYLE: Any = {
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a label such as $x$ stays text
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "ratingbook",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#777777",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 10,
    "lines.linewidth": 1.8,
}
_LONGEST_LABEL = 22
_MOST_TICKS = 40
_HEIGHT = 3.8
_LEGIBLE_PIXELS = 8
POINTS_PER_INCH = 72


class Axis(NamedTuple):
    """An axis's title and how its numbers are shown. A log axis of rates makes room for 0."""

    title: str
    scale: Literal["number", "whole", "log", "percent", "log percent"] = "number"


def styled() -> Any:
    """The style, as a context or a decorator. No setting of the user's reaches into it."""
    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    return mpl.rc_context(defaults | _STYLE)


def new_axes(height: float = _HEIGHT) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.8, height), layout="constrained")
    return figure, figure.add_subplot()


def lowered(figure: Figure, height: float) -> Figure:
    """A chart of the usual height, made lower. What its labels and key added stays."""
    figure.set_figheight(figure.get_figheight() - _HEIGHT + height)
    if figure.axes[0].get_yscale() == "linear":  # or the ticks would change under the layout
        figure.axes[0].locator_params(axis="y", nbins=4)
    return figure


def shortened(label: object) -> str:
    """A long label with its middle left out, since labels tend to differ at either end."""
    text = str(label)
    if len(text) <= _LONGEST_LABEL:
        return text
    half = _LONGEST_LABEL // 2
    return f"{text[:half]}…{text[1 - half :]}"


def label_ticks(axes: Axes, which: str, labels: Sequence[object]) -> None:
    """Put labels at 0, 1, 2 and so on, turned or thinned so that they do not collide."""
    step = math.ceil(len(labels) / _MOST_TICKS)
    texts = [shortened(label) for label in labels][::step]
    crowded = which == "x" and len(texts) * (max(map(len, texts)) + 1) > 64
    size = 9 if len(texts) > 20 else 10.5
    axis = axes.xaxis if which == "x" else axes.yaxis
    rotation = 90 if crowded else 0
    axis.set_ticks(np.arange(len(labels))[::step], texts, rotation=rotation, fontsize=size)
    axis.grid(False)
    if crowded:
        figure: Any = axes.figure
        figure.set_figheight(figure.get_figheight() + 0.075 * max(map(len, texts)))


def number_ticks(axes: Axes, which: str, spec: Axis, values: np.ndarray) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    set_scale = axes.set_xscale if which == "x" else axes.set_yscale
    positive = values[values > 0]
    if "log" in spec.scale and positive.size:
        if (values <= 0).any():
            lowest = 10 ** np.floor(np.log10(positive.min()))
            set_scale("symlog", linthresh=lowest, linscale=0.4)
            axes.set(**{f"{which}lim": (-lowest / 3, positive.max() * 1.6)})
        else:
            set_scale("log")
            span = positive.max() / positive.min()
            axis.set_major_locator(_log_ticks(span))
        axis.set_minor_formatter(NullFormatter())
    if spec.scale == "whole":
        axis.set_major_locator(MaxNLocator(integer=True))
    if "percent" in spec.scale:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{_tick(100 * value)}%"))
    else:
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def _tick(value: float) -> str:
    return f"{round(value, 10):z,.8g}".replace("-", "−")


def describe(figure: Figure) -> str:
    """What a figure plots, for a reader who cannot see it."""
    axes = figure.axes[0]
    up = axes.get_ylabel() or figure.get_supylabel()
    across = axes.get_xlabel() or figure.get_supxlabel()
    return f"Chart of {up} by {across}." if across else f"Chart of {up}."


def legible_width(figure: Figure) -> str:
    """A style with the width below which the smallest text of a drawn figure cannot be read."""
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    smallest = min(float(text.get_fontsize()) for text in texts)
    points = POINTS_PER_INCH * figure.get_figwidth()
    return f"--rb-legible: {math.ceil(points * _LEGIBLE_PIXELS / smallest)}px"


def data_address(figure: Figure) -> str:
    """The figure as an SVG in a data address."""
    svg = saved(figure, "svg", dict.fromkeys(["Date", "Creator", "Format", "Type"]))
    return "data:image/svg+xml;base64," + base64.b64encode(svg[svg.index(b"<svg") :]).decode()


def saved(figure: Figure, kind: str, metadata: dict[str, None]) -> bytes:
    """The figure as a file. Its layout is then fixed, so that another format shows the same."""
    buffer = io.BytesIO()
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=170, metadata=metadata)
        figure.set_layout_engine(None)
    return buffer.getvalue()


def _log_ticks(span: float) -> LogLocator:
    """Fewer ticks in each decade as the ratio of the largest value to the smallest grows."""
    if span > 300:
        return LogLocator(subs=(1,))
    return LogLocator(subs=(1, 2, 5) if span > 4 else "all")

"""Charts plot the data that they are given, and labels stay text."""

import base64
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd

from ratingbook.display.figures import charts
from ratingbook.display.figures.canvas import data_address
from ratingbook.display.figures.charts import Axis, Bars, Dots, Line, Whiskers, chart

RATE = Axis("Rate", "log percent")


def test_series_plot_their_values_and_a_zero_stays_visible():
    series = Line("line", [0.01, 0.02]), Dots("dots", [0, 0.5]), Bars("bars", [0.3, 0.4])
    axes = chart(
        ["A", "B"], *series, Whiskers("range", [[0.1, 0.2], [0.3, 0.6]]), across="Grade", up=RATE
    ).axes[0]
    assert [list(line.get_ydata()) for line in axes.lines[:2]] == [[0.01, 0.02], [0, 0.5]]
    assert [bar.get_height() for bar in axes.patches] == [0.3, 0.4]
    np.testing.assert_allclose(
        axes.collections[0].get_segments(), [[[0, 0.1], [0, 0.3]], [[1, 0.2], [1, 0.6]]]
    )
    assert axes.get_ylim()[0] < 0


def test_a_users_matplotlib_settings_reach_no_figure():
    def drawn():
        return data_address(chart([1, 2], Line("line", [0.01, 0.02]), across="Year", up=RATE))

    plain = drawn()
    own = {"text.usetex": True, "axes.facecolor": "black", "savefig.bbox": "tight"}
    with mpl.rc_context(own | {"font.family": "serif", "xtick.major.size": 20}):
        assert drawn() == plain
        assert mpl.rcParams["axes.facecolor"] == "black"


def test_the_grid_shades_by_size_and_sets_the_negative_apart():
    axes = charts.grid(
        pd.DataFrame([[-0.5, np.nan], [0.2, 0.1]]), across="a", up="b", shade="c"
    ).axes[0]
    mesh = axes.collections[0]
    assert mesh.get_array().filled(-1).tolist() == [[-0.5, -1], [0.2, 0.1]]
    negative, small, large = mesh.to_rgba(np.array([-0.5, 0.1, 0.2]))[:, :3]
    assert negative.argmax() == 0 and large.argmax() == 2  # more red, and more blue
    assert negative.sum() < large.sum() < small.sum()
    assert [box.get_linestyle() for box in axes.patches] == [":", "-", "-"]


def test_labels_stay_text():
    labels = ["<b>", r"$\frac{x$", "_hidden", "評価"]
    figure = chart(labels, *(Line(x, [1, 2, 3, 4]) for x in labels), across="Grade", up=Axis("y"))
    svg = ElementTree.fromstring(base64.b64decode(data_address(figure).partition(",")[2]))
    texts = [element.text for element in svg.iter("{http://www.w3.org/2000/svg}text")]
    assert [texts.count(label) for label in labels] == [2] * 4


def test_35_long_labels_do_not_collide():
    figure = chart(
        [f"{i} a long name for a grade" for i in range(35)],
        Bars("", np.ones(35)),
        across="Grade",
        up=RATE,
    )
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert len(boxes) == 35
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)

"""A portfolio's grades: which labels are no rating, and the order of the others."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ratingbook.bank.grades.order import GIVE_THE_ORDER, Order, infer_order, recognised_order
from ratingbook.bank.grades.states import Exit, States
from ratingbook.bank.portfolio.data import mean_pds
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.one_pass import Reading
from ratingbook.wording import listing


class OrderedGrades(NamedTuple):
    """The grades from best to worst with their codes, each code's position, and why so."""

    names: list[str]
    codes: list[int]
    position: Array
    source: str = ""
    doubt: Doubt | None = None

    def note(self, reading: Reading) -> None:
        if self.names:
            names = listing(self.names, most=40)
            reading.facts.append(f"The grades' order comes from {self.source}: {names}.")
        if self.doubt:
            reading.doubts.append(self.doubt)


def set_aside(raw: PortfolioRows) -> dict[int, Exit]:
    frame = raw.frame
    size = len(raw.grades.vocabulary)
    if "grade" not in frame:
        return {}
    pds = mean_pds(frame, size) if "pd" in frame else raw.grades.scale_pds()
    survived = np.zeros(size + 1, dtype=bool)  # the last place takes the blank grades
    survived[frame["grade"].to_numpy()[frame["obligors"] > frame.get("defaults", 0)]] = True
    return raw.grades.set_aside(pds, survived[:-1], raw.reading.where("grade"))


def order_grades(
    raw: PortfolioRows,
    past: pd.DataFrame,
    current: Array,
    aside: dict[int, Exit],
    *,
    with_retired: bool = False,
) -> OrderedGrades:
    """Order the grades by the scale, or else by their PDs and labels.

    `with_retired`, labels that the scale may have retired follow its own.
    """
    reading = raw.reading
    scale = raw.grades.scale
    labels = raw.grades.vocabulary.labels
    if "grade" not in past:
        return OrderedGrades([], [], np.ones(len(labels) + 1, dtype=np.intp))
    if scale:
        codes = [code for code in range(len(scale.labels)) if code not in aside]
        source = "the scale"
        doubt = None
        usual = recognised_order([labels[code] for code in codes])
        if usual and "agency" in usual.source and usual.indices != sorted(usual.indices):
            doubt = Doubt(
                "The scale lists agency grades in an unusual order. That order was used.",
                "The scale must run from best to worst.",
            )
        if with_retired and raw.grades.allows_retired:
            codes += [code for code in range(len(scale.labels), len(labels)) if code not in aside]
    else:
        columns = {"grade", "proposed_grade", "next_grade"} & set(past)
        seen = sum(np.bincount(past[role] + 1, minlength=len(labels) + 1) for role in columns)
        codes = [int(code) for code in np.flatnonzero(np.asarray(seen)[1:]) if code not in aside]
        pds = mean_pds(past if current.all() else past[current], len(labels))
        if np.isnan(pds[codes]).any():
            pds = np.where(np.isnan(pds), mean_pds(past, len(labels)), pds)
        order = _inferred([labels[code] for code in codes], pds[codes], reading)
        codes = [codes[index] for index in order.indices]
        source = order.source
        doubt = order.doubt
    grades = [labels[code] for code in codes]
    states = States(len(grades))
    other_models = {fold(name) for name in raw.settings.other_model}
    grade_position = np.full(len(labels) + 1, states.not_rated, dtype=np.intp)
    for code, exit in aside.items():
        if fold(labels[code]) in other_models:
            grade_position[code] = states.other_model
        elif exit is Exit.IN_DEFAULT:
            grade_position[code] = states.default
    grade_position[codes] = np.arange(len(grades))
    return OrderedGrades(grades, codes, grade_position, source, doubt)


def _inferred(labels: list[str], pds: Array, reading: Reading) -> Order:
    """Where the PDs give no order, value labels take that of their codes."""
    coded = reading.table.label_codes(headings.key(reading.heading("grade")))
    where = reading.where("grade")
    keys = [fold(name) for name in labels]
    if len(keys) < 2 or not coded.keys() >= set(keys):
        return infer_order(labels, pds, where)
    indices = sorted(range(len(keys)), key=lambda index: coded[keys[index]])
    names = [labels[index] for index in indices]
    usual = recognised_order(labels)
    # Stata's `encode` and SPSS's AUTORECODE number the labels by the alphabet.
    alphabetical = names in (sorted(names), sorted(names, key=fold))
    if np.ptp(pds) > 0 or (alphabetical and usual and usual.indices != indices):
        order = infer_order(names, pds[indices], where)
        return Order([indices[index] for index in order.indices], order.source, order.doubt)
    ranks = [str(rank) for rank in np.argsort(indices)]
    by_pds = infer_order(ranks, pds, where).indices
    if by_pds != indices:
        return Order(by_pds, "the labels' codes and the PDs together")
    doubt = None
    if usual and usual.indices != indices:
        doubt = Doubt(
            "The grades' codes put them in another order than their labels do. "
            "The order of the codes was used.",
            GIVE_THE_ORDER,
        )
    elif alphabetical and not usual and len(names) > 2:
        doubt = Doubt(
            "The grades' codes follow the alphabet, which may not be the order of risk. "
            "The order of the codes was used.",
            GIVE_THE_ORDER,
        )
    source = "the codes of their labels, with the lowest as the best"
    return Order(indices, source, doubt)

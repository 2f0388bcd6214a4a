"""Find changes of the model in a portfolio's rows: PDs that step, and labels that come or go."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratingbook.methods.core.checks import Array

MODAL_SHARE = 0.9
"""PDs follow a scale if so many obligors have their grade's usual PD. Stale ratings may not."""

_LARGE_STEP = 0.1  # the mean change in ln PD from which PDs that always drift may have stepped
_TIMES_THE_DRIFT = 5  # and by how much that must exceed every other change
_MISSED_OBLIGORS = 10  # a label is gone, and not just empty, if so many obligors were due
_MOST_ROWS = 200_000  # of a larger file, evenly spread rows show the PDs well enough


@dataclass(frozen=True)
class Step:
    """The PDs of this period differ from those before it. Grades are the file's codes."""

    period: int
    new_labels: list[int]
    retired_labels: list[int]


def follow_a_scale(rows: pd.DataFrame) -> bool:
    """Whether the obligors of a grade share one PD, within each period and segment."""
    rows = rows if "period" in rows else rows.assign(period=0)
    by_pd = _obligors_by_pd(rows)
    groups = by_pd.groupby(_keys(rows))["obligors"]
    return bool(groups.max().sum() >= MODAL_SHARE * by_pd["obligors"].sum())


def find_steps(rows: pd.DataFrame) -> list[Step]:
    """The steps in rows with a period, obligors, a PD and perhaps a grade and a segment."""
    is_scale = follow_a_scale(rows)
    if "grade" not in rows and len(rows) == rows.groupby(_keys(rows)).ngroups:
        is_scale = False  # the only PD of a period is a mean, which drifts with the obligors
    pds, obligors = _pds_by_period(rows, modal=is_scale)
    if len(pds) < 2:
        return []
    moves = np.array([_move(pds[t - 1 : t + 1], obligors[t]) for t in range(1, len(pds))])
    periods = np.unique(rows["period"][rows["obligors"] > 0])
    stepped = periods[1:][_are_steps(moves, is_scale=is_scale)].tolist()
    # Labels are compared between the stretches that the steps divide.
    edges = [periods[0], *stepped, periods[-1] + 1]
    steps = []
    for start, period, end in zip(edges, edges[1:], edges[2:], strict=False):
        before = rows[(rows["period"] >= start) & (rows["period"] < period)]
        after = rows[(rows["period"] >= period) & (rows["period"] < end)]
        steps.append(Step(period, _only_in(after, before), _only_in(before, after)))
    return steps


def agree_but_for_rounding(pds: Array, others: Array) -> Array:
    """For each pair: whether either list is the other, rounded as far as its own digits show.

    Short figures are taken to have whole basis points or two digits, so 1% is no rounded 1.4%.

    >>> agree_but_for_rounding(np.array([0.0012, 0.01]), np.array([0.001234, 0.014]))
    array([ True, False])
    """
    agree = np.isclose(pds, others, rtol=1e-6, atol=0)  # also a PD that was stored in four bytes
    for short, long in ((pds, others), (others, pds)):
        agree |= np.abs(short - long) <= 0.5001 * _last_digit(short)
    return agree


def _last_digit(pds: Array) -> Array:
    """The unit to which each PD of a list may have been rounded."""
    positive = pds > 0
    exponents = np.floor(np.log10(np.where(positive, pds, 1)))

    def fits(unit: Array) -> bool:
        multiples = (pds / unit)[positive]
        return bool(np.allclose(multiples, multiples.round(), rtol=1e-6, atol=0))

    by_decimals = [np.full(len(pds), 10.0**-decimals) for decimals in range(4, 10)]
    by_digits = [10.0 ** (exponents + 1 - digits) * positive for digits in range(2, 7)]
    units = np.zeros(len(pds))
    for candidates in (by_decimals, by_digits):
        unit = next((unit for unit in candidates if fits(np.where(positive, unit, 1))), 0)
        units = np.maximum(units, unit)
    return units


def _keys(rows: pd.DataFrame) -> list[str]:
    return [name for name in ("period", "segment", "grade") if name in rows]


def _obligors_by_pd(rows: pd.DataFrame) -> pd.DataFrame:
    sample = rows.iloc[:: len(rows) // _MOST_ROWS + 1]
    sample = sample[sample["obligors"] > 0]
    return sample.groupby([*_keys(rows), "pd"], as_index=False)["obligors"].sum()


def _pds_by_period(rows: pd.DataFrame, *, modal: bool) -> tuple[Array, Array]:
    """The PD and the obligors, by period (rows) and by grade within its segment (columns)."""
    keys = _keys(rows)
    if modal:
        by_pd = _obligors_by_pd(rows).sort_values("obligors", kind="stable")
        cells = by_pd.drop_duplicates(keys, keep="last")
    else:
        occupied = rows[rows["obligors"] > 0]
        expected = occupied.assign(pd=occupied["pd"] * occupied["obligors"])
        cells = expected.groupby(keys, as_index=False)[["obligors", "pd"]].sum()
        cells["pd"] /= cells["obligors"]
    table = cells.assign(whole=0).pivot(index="period", columns=[*keys[1:], "whole"])
    periods = np.unique(rows["period"][rows["obligors"] > 0])
    table = table.reindex(periods)
    # An empty grade keeps its last PD, so that a step shows once it has obligors again.
    return table["pd"].ffill().to_numpy(), table["obligors"].fillna(0).to_numpy()


def _move(pds: Array, obligors: Array) -> float:
    """The mean change in ln PD between two rows of PDs, beyond rounding."""
    in_both = ~np.isnan(pds).any(axis=0) & (obligors > 0)
    if not in_both.any():
        return np.inf  # no label goes on
    before, after = pds[:, in_both]
    changes = np.abs(np.log((after + 1e-9) / (before + 1e-9)))
    changes[agree_but_for_rounding(before, after)] = 0
    return float(np.average(changes, weights=obligors[in_both]))


def _are_steps(moves: Array, *, is_scale: bool) -> Array:
    """A scale stands still, so any move is a step. PDs that drift need one far beyond the rest."""
    if is_scale and np.mean(moves == 0) >= 1 / 3:
        return moves > 0
    if len(moves) == 1:
        return (moves > _LARGE_STEP) & (is_scale or np.isinf(moves[0]))
    second_largest = np.sort(moves)[-2]
    return (moves > _LARGE_STEP) & (moves > _TIMES_THE_DRIFT * second_largest)


def _only_in(rows: pd.DataFrame, others: pd.DataFrame) -> list[int]:
    """The grades that the `others` do not even list, although many obligors were due there."""
    if "grade" not in rows:
        return []
    shares = rows.groupby("grade")["obligors"].sum() / rows["obligors"].sum()
    due = shares * others["obligors"].sum()
    missing = ~due.index.isin(others["grade"].unique())
    return due.index[missing & (due >= _MISSED_OBLIGORS)].tolist()

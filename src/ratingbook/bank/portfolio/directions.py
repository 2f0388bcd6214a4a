"""Turn scores, challengers and factors so that high is risky, without looking at the outcomes."""

import numpy as np
import pandas as pd

from ratingbook.bank.grades.order import recognised_order, status
from ratingbook.bank.portfolio.data import Orientation
from ratingbook.bank.portfolio.rows import PortfolioRows
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array, ratio
from ratingbook.methods.core.ranking import mid_ranks, rank_correlation
from ratingbook.reading.cells.labels import fold
from ratingbook.reading.cells.numbers import is_missing
from ratingbook.settings import schema
from ratingbook.wording import listing, suggestion

_SAMPLE = 100_000
_CLEAR = 0.05
_GUIDES = {"grade": "the grades", "pd": "the PDs", "score": "the score", "outcome": "the outcomes"}
CATEGORIES = "categories in the order of the rating"


def category_column(role: str) -> str:
    """The column that keeps a text factor's codes, since two categories may rank the same."""
    return f"{role} category"


def orient(
    rows: pd.DataFrame,
    labels: dict[str, list[str]],
    raw: PortfolioRows,
    settings: schema.Portfolio,
    grades: list[str],
) -> dict[str, Orientation]:
    """Rewrite the columns in place. Returns each one's sign, and what decided it."""
    for setting, names in (
        ("factor_directions", settings.factor_directions),
        ("text_factors", settings.text_factors),
    ):
        for name in names:
            if name not in raw.factors:
                raise InputError(
                    f'portfolio.{setting}: "{name}" is not in portfolio.factors. '
                    f"{suggestion(name, raw.factors)}"
                )
    declared = {"score": settings.score_direction, "challenger": settings.challenger_direction}
    declared |= {role: settings.factor_directions.get(name) for name, role in raw.factors.items()}
    guide = next((role for role in _GUIDES if role in rows), None)
    if guide is None:  # factors alone: there is no rating that an inverted factor could hide
        guide = "outcome"
        rows[guide] = np.nan_to_num(ratio(rows.get("defaults", 0), rows["obligors"]))
    if "external_rating" in rows:
        rows["external_rating"] = _positions(rows, "external_rating", labels, raw, settings, grades)
    directions = {}
    for role, direction in declared.items():
        if role not in rows:
            continue
        if role == "challenger" and role in labels:
            rows[role] = _positions(rows, role, labels, raw, settings, grades)
            directions[role] = Orientation(1, "the order of its labels")
        elif role in labels:
            rows[category_column(role)] = rows[role]
            rows[role] = _category_risk(
                rows[role].to_numpy(), rows[guide].to_numpy(), rows["obligors"].to_numpy()
            )
            directions[role] = Orientation(1, CATEGORIES)
        else:
            directions[role] = _sign(rows, role, guide, direction, raw)
            if directions[role].sign < 0:
                rows[role] = -rows[role]
        if role in ("score", "challenger"):
            sign, basis = directions[role]
            risk = "high" if sign > 0 else "low"
            raw.reading.facts.append(
                f'A high "{raw.reading.heading(role)}" was read as {risk} risk, '
                f"on the basis of {basis}."
            )
    return directions


def _sign(
    rows: pd.DataFrame, role: str, guide: str, declared: str | None, raw: PortfolioRows
) -> Orientation:
    if declared:
        return Orientation(1 if declared == "high_is_risky" else -1, "the settings")
    sample = rows.iloc[:: len(rows) // _SAMPLE + 1]
    x = sample[role].to_numpy(dtype=float)
    y = sample[guide].to_numpy(dtype=float)
    n = sample["obligors"].to_numpy(dtype=float)
    correlation = np.nan if role == guide else rank_correlation(x, y, n)
    if role in ("score", "challenger") and not abs(correlation) >= _CLEAR:
        raise InputError(
            f"{raw.reading.where(role)}: "
            "no grade or PD shows whether a high value is risky or safe. "
            f"Set portfolio.{role}_direction to high_is_risky or high_is_safe in bank.yml."
        )
    return Orientation(-1 if correlation < 0 else 1, _GUIDES[guide])


def _category_risk(codes: Array, guide: Array, n: Array) -> Array:
    """Give each category the average rank of its obligors' ratings."""
    total, size = (np.bincount(codes + 1, x) for x in (n * mid_ranks(guide, n), n))
    return np.where(codes < 0, np.nan, ratio(total, size)[codes + 1])


def _positions(
    rows: pd.DataFrame,
    role: str,
    labels: dict[str, list[str]],
    raw: PortfolioRows,
    settings: schema.Portfolio,
    grades: list[str],
) -> Array:
    """Another rating's labels as positions from the best, on this scale or an agency's."""
    names = labels[role]
    own = [fold(grade) for grade in grades]
    rated = [
        i
        for i, x in enumerate(names)
        if fold(x) in own or not (status(x, settings) or is_missing(x))
    ]
    position = np.full(len(names) + 1, np.nan)
    if all(fold(names[code]) in own for code in rated):
        position[rated] = [own.index(fold(names[code])) for code in rated]
    elif order := recognised_order([names[code] for code in rated]):
        position[rated] = np.argsort(order.indices)
    elif role == "external_rating" and "external_notch" in rows:
        return rows["external_notch"].to_numpy()
    else:
        message = (
            f"{raw.reading.where(role)}: the order of {listing(names, most=12)} is not known. "
            f"Use the portfolio's grades or one agency's, or set portfolio.columns.{role} to null."
        )
        if role == "external_rating":
            message += " Or map them in portfolio.external_scale."
        raise InputError(message)
    unrated = [name for code, name in enumerate(names) if code not in rated]
    if unrated:
        purpose = " for the shadow rating" if role == "external_rating" else ""
        raw.reading.facts.append(
            f'In "{raw.reading.heading(role)}", {listing(unrated)} count as missing{purpose}.'
        )
    return position[rows[role].to_numpy()]

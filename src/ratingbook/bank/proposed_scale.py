"""The PDs that a bank proposes for its grades."""

import numpy as np

from ratingbook.bank.grades.order import status
from ratingbook.bank.grades.scale import Scale
from ratingbook.bank.portfolio.data import PortfolioData
from ratingbook.errors import InputError
from ratingbook.methods.core.checks import Array
from ratingbook.reading.cells.labels import spelling_key
from ratingbook.settings import schema
from ratingbook.wording import listing


def proposed_pds(scale: Scale, portfolio: PortfolioData | None) -> Array:
    """One PD for each of the portfolio's grades. It is NaN only for a grade that is never used."""
    if portfolio is None or not portfolio.grades:
        raise InputError('proposed_scale needs a portfolio with a "grade" column. Name one.')
    if np.isnan(scale.pds).all():
        raise InputError(
            'proposed_scale gives no PDs. Write {A: 1%, B: 2%}, or name a file with "grade" and '
            '"pd".'
        )
    given = dict(zip(map(spelling_key, scale.labels), scale.pds, strict=True))
    keys = [spelling_key(grade) for grade in portfolio.grades]
    pds = np.array([given.get(key, np.nan) for key in keys])
    past = portfolio.past
    is_used = np.bincount(past["grade"], past["obligors"], len(pds)) > 0
    missing = [portfolio.grades[place] for place in np.flatnonzero(is_used & np.isnan(pds))]
    if missing:
        strange = [
            label
            for label in scale.labels
            if spelling_key(label) not in keys and not status(label, schema.Rated())
        ]
        hint = f" It lists {listing(strange)}, which the portfolio does not use." if strange else ""
        raise InputError(
            f"proposed_scale has no PD for {listing(missing)}.{hint} "
            "Give one for each of the portfolio's grades."
        )
    if scale.bare and "pd" in past and _look_like_percentages(pds, portfolio):
        raise InputError(
            "proposed_scale: its PDs are about a hundred times today's. "
            "If they are in percent, write them as 1.2%, or set its pd_unit to percent."
        )
    return pds


def _look_like_percentages(pds: Array, portfolio: PortfolioData) -> bool:
    rows = portfolio.rows[portfolio.rows["obligors"] > 0]
    return bool(rows["obligors"] @ pds[rows["grade"]] > 30 * (rows["obligors"] @ rows["pd"]) > 0)

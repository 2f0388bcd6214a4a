"""A synthetic bank. Its data is drawn from a seeded model and describes no real obligor.

The planted faults are:

1. Grade 3 defaults far more often than its PD says.
2. Overrides for the reason "relationship" upgrade weak obligors without cause.
3. The factor ``company_age`` says nothing about default, and is often missing.
4. Among five raters, "Demo Bank" gives PDs that are too low, most of all to large exposures.
5. The portfolio has drifted to worse grades since the model was developed.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook.methods.core.checks import SEED, Array
from ratingbook.methods.core.one_factor import conditional_probit
from ratingbook.reading.sources import FRAME_NAME

_PDS = np.array([0.0005, 0.0015, 0.004, 0.01, 0.025, 0.05, 0.1, 0.2])
_SHARES = np.array([0.05, 0.11, 0.18, 0.22, 0.19, 0.13, 0.08, 0.04])
_DEVELOPMENT_SHARES = np.array([0.11, 0.18, 0.22, 0.2, 0.14, 0.09, 0.04, 0.02])
_ECONOMY = {2019: 0.6, 2020: -1.3, 2021: 0.9, 2022: 0.3, 2023: -0.6, 2024: 0.0}
_AGENCY = ["AA", "A", "BBB+", "BBB-", "BB", "BB-", "B", "CCC"]
_OBLIGORS = 8000
_LAST_DAY = np.datetime64("2025-12-31")


def demo_bank(
    *, sound: bool = False, seed: int = SEED
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The demo's settings and tables. A `sound` bank is the same without the faults."""
    random = np.random.default_rng(seed)
    shares = _SHARES if sound else _DEVELOPMENT_SHARES
    settings = {
        "title": "Demo Bank (synthetic data): corporate rating model",
        "synthetic": True,
        "scale": {str(grade): f"{100 * p:g}%" for grade, p in enumerate(_PDS, 1)},
        "portfolio": {
            "factors": [
                "leverage",
                "interest_cover",
                "margin",
                *([] if sound else ["company_age"]),
            ],
            "external_scale": {name: str(grade) for grade, name in enumerate(_AGENCY, 1)},
            "observed_until": str(_LAST_DAY),
        },
        "settings": {"exposure_class": "corporate"},
        "panel": {"group": ["sector", "legal_form"]},
        "history": {"factors": ["spread", "profit_forecast", "new_issuers"]},
        "development": {
            "auc": 0.83,
            "grade_shares": {str(grade): float(share) for grade, share in enumerate(shares, 1)},
        },
    }
    tables = {
        "portfolio": _portfolio(random, sound),
        "panel": _panel(random, sound),
        "history": _history(random),
    }
    for name, table in tables.items():
        table.attrs[FRAME_NAME] = f"the synthetic {name}"
    return settings, tables


def _portfolio(random: np.random.Generator, sound: bool) -> pd.DataFrame:
    risk, number = random.standard_normal(_OBLIGORS), np.arange(_OBLIGORS)
    years = []
    for year, economy in _ECONOMY.items():
        years.append(_year(random, year, economy, risk, number, sound))
        gone = (years[-1]["default"].to_numpy() == 1) | (random.random(_OBLIGORS) < 0.06)
        moved = 0.9 * risk + np.sqrt(1 - 0.9**2) * random.standard_normal(_OBLIGORS)
        risk = np.where(gone, random.normal(0.3, 1, _OBLIGORS), moved)
        number = np.where(gone, number.max() + np.cumsum(gone), number)
    return pd.concat(years, ignore_index=True)


def _year(
    random: np.random.Generator, year: int, economy: float, risk: Array, number: Array, sound: bool
) -> pd.DataFrame:
    size, worst = len(risk), len(_PDS) - 1

    def noisy(spread: float) -> Array:
        return risk + spread * random.standard_normal(size)

    def graded(values: Array) -> Array:
        return np.searchsorted(ndtri(np.cumsum(_SHARES)[:-1]), values)

    proposed, luck = graded(risk), random.random(size)
    reason = np.select([luck < 0.03, luck < 0.06], ["parent support", "recent losses"], "").astype(
        object
    )
    notches = np.select([luck < 0.03, luck < 0.06], [-1, 1], 0) * random.integers(1, 3, size)
    grade = np.clip(proposed + notches, 0, worst)
    true_pd = _PDS[grade]
    if not sound:
        true_pd = np.where(grade == 2, 6 * true_pd, true_pd)
        favoured = (proposed >= 5) & (luck > 0.8)
        grade, reason[favoured] = np.where(favoured, proposed - 3, grade), "relationship"
    chance = ndtr(conditional_probit(true_pd, 0.015, economy))
    draw = random.random(size)
    rated_on = np.datetime64(f"{year}-01-01") + random.integers(0, 365, size)
    late = (draw >= chance) & (draw < 1.4 * chance) & (year == max(_ECONOMY))
    days = np.where(late, 367 + random.exponential(120, size), 365 * random.beta(2.2, 1.3, size))
    defaulted_on = rated_on + days.astype(int)
    dated = ((draw < chance) | late) & (defaulted_on <= _LAST_DAY)
    agency = np.array(_AGENCY)[graded(noisy(0.4))]
    return pd.DataFrame(
        {
            "obligor": [f"SYN{each:06d}" for each in number],
            "period": year,
            "segment": np.array(["Industry", "Services", "Property"])[number % 3],
            "grade": grade + 1,
            "proposed_grade": proposed + 1,
            "override_reason": np.where(grade == proposed, "", reason),
            "default": (draw < chance).astype(int),
            "score": (600 - 80 * risk).round(),
            "challenger": noisy(1.1).round(2),
            "external_rating": np.where(number % 5 == 0, agency, ""),
            "exposure": random.lognormal(13, 1, size).round(-3),
            "rated_on": rated_on.astype(str),
            "defaulted_on": np.where(dated, defaulted_on.astype(str), ""),
            "leverage": ndtr(0.4 * noisy(0.9) + 0.2).round(3),
            "interest_cover": np.exp(1.3 - 0.4 * noisy(1.2)).round(2),
            "margin": (0.08 - 0.02 * noisy(2.0)).round(3),
            "company_age": np.where(
                random.random(size) < 0.3, np.nan, random.integers(1, 60, size)
            ),
        }
    )


def _panel(random: np.random.Generator, sound: bool) -> pd.DataFrame:
    size, raters = 900, np.array(["Demo Bank", "Peer A", "Peer B", "Peer C", "Peer D"])
    bias = np.zeros(5) if sound else np.array([-0.16, 0.04, 0.02, 0.06, 0.04])
    sigma = np.array([0.2, 0.15, 0.2, 0.32, 0.18])
    sector, form = random.integers(0, 3, size), random.integers(0, 2, size)
    latent = np.array([-2.6, -2.4, -2.2])[sector] + 0.35 * random.standard_normal(size)
    order = np.argsort(random.random((size, 5)), axis=1)
    obligor, rater = np.nonzero(order < random.integers(2, 5, size)[:, None])
    score = latent[obligor] + bias[rater] + sigma[rater] * random.standard_normal(len(rater))
    exposure = random.lognormal(14, 0.7, len(rater))
    if not sound:
        large = np.flatnonzero(rater == 0)[:2]
        score[large], exposure[large] = latent[obligor[large]] - 0.95, [3.6e7, 3.1e7]
    return pd.DataFrame(
        {
            "obligor": [f"SYN-P{each:04d}" for each in obligor],
            "rater": raters[rater],
            "pd": ndtr(score).round(8),
            "sector": np.array(["Industry", "Services", "Property"])[sector[obligor]],
            "legal_form": np.array(["limited", "unlimited"])[form[obligor]],
            "exposure": exposure.round(-3),
        }
    )


def _history(random: np.random.Generator) -> pd.DataFrame:
    period = np.arange(2000, 2026)
    spread, profit, young = random.standard_normal((3, len(period)))
    rate = 0.03 * np.exp(0.25 * spread - 0.2 * profit + 0.1 * random.standard_normal(len(period)))
    obligors = np.linspace(5000, _OBLIGORS, len(period)).astype(int)
    return pd.DataFrame(
        {
            "period": period,
            "obligors": obligors,
            "defaults": pd.array([*random.binomial(obligors, rate)[:-1], None], dtype="Int64"),
            "spread": (2 + 0.5 * spread).round(2),
            "profit_forecast": (4 + 3 * profit).round(1),
            "new_issuers": (12 + 2 * young).round(1),
        }
    )

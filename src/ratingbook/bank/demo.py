"""A synthetic bank. Its data is drawn from a seeded model and describes no real obligor.

The planted faults are:

1. Grade 3 defaults far more often than its PD says.
2. Overrides for the reason "relationship" upgrade weak obligors without cause.
3. The factor ``company_age`` says nothing about default, and is often missing.
4. Among five raters, "Demo Bank" gives PDs that are too low, most of all to large exposures.
5. The portfolio has drifted to worse grades since the model was developed.
6. The lifetime PDs repeat the one-year PD every year, as if no obligor ever changed its grade.

Its PDs were recalibrated once. That is no fault: the retired PDs were too low, and decide nothing.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook.methods.core.checks import SEED, Array
from ratingbook.methods.core.one_factor import conditional_probit
from ratingbook.reading.sources import FRAME_NAME

_PDS = np.array([0.0005, 0.0015, 0.004, 0.01, 0.025, 0.05, 0.1, 0.2])
_RETIRED_PDS = np.array([0.0003, 0.001, 0.003, 0.007, 0.018, 0.035, 0.07, 0.15])
_RECALIBRATED = 2023
_SHARES = np.array([0.05, 0.11, 0.18, 0.22, 0.19, 0.13, 0.08, 0.04])
_DEVELOPMENT_SHARES = np.array([0.11, 0.18, 0.22, 0.2, 0.14, 0.09, 0.04, 0.02])
_ECONOMY = {2020: -1.3, 2021: 0.9, 2022: 0.3, 2023: -0.6, 2024: 0.6, 2025: 0.0}
_CORRELATION = 0.02
_AGENCY = ["AA", "A", "BBB+", "BBB-", "BB", "BB-", "B", "CCC"]
_OBLIGORS = 8000


def demo_bank(
    *, sound: bool = False, seed: int = SEED
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The demo's settings and tables. A `sound` bank is the same without the faults."""
    random = np.random.default_rng(seed)
    shares = _SHARES if sound else _DEVELOPMENT_SHARES
    settings: dict[str, Any] = {
        "title": "Demo Bank (synthetic data): corporate rating model",
        "synthetic": True,
        "scale": {str(grade): f"{100 * p:g}%" for grade, p in enumerate(_PDS, 1)},
        "changes": [
            {
                "from": _RECALIBRATED,
                "kind": "new_pds",
                "note": "All PDs were raised after the defaults of 2020.",
            }
        ],
        "portfolio": {
            "factors": [
                "leverage",
                "interest_cover",
                "margin",
                *([] if sound else ["company_age"]),
            ],
            "external_scale": {name: str(grade) for grade, name in enumerate(_AGENCY, 1)},
            "rows": "events",
            "observed_until": f"{max(_ECONOMY)}-12-31",
        },
        "settings": {"exposure_class": "corporate"},
        "panel": {"group": ["sector", "legal_form"]},
        "history": {"factors": ["spread", "profit_forecast", "new_issuers"]},
        "development": {
            "auc": 0.83,
            "grade_shares": {str(grade): float(share) for grade, share in enumerate(shares, 1)},
        },
    }
    events, cohorts = _rating_history(random, sound)
    tables = {
        "portfolio": events,
        "panel": _panel(random, sound),
        "history": _default_history(random, cohorts),
    }
    if not sound:
        curves = {f"Year {x}": (1 - (1 - _PDS) ** x).round(6) for x in range(1, 6)}
        tables["lifetime_pds"] = pd.DataFrame({"grade": np.arange(len(_PDS)) + 1} | curves)
        settings["lifetime_pds"] = {}
    for name, table in tables.items():
        table.attrs[FRAME_NAME] = f"the synthetic {name}".replace("_pds", " PDs")
    return settings, tables


def _rating_history(
    random: np.random.Generator, sound: bool
) -> tuple[pd.DataFrame, dict[int, tuple[Array, Array]]]:
    """Dated events, and for each year its cohort's true PDs and defaults.

    Obligors are reviewed once a year. The rating of 31 December decides the next year's chance of
    default, and a review before a default often sees it coming. Newcomers replace those who go.
    """
    risk = random.standard_normal(_OBLIGORS)
    number = np.arange(_OBLIGORS)
    review = random.integers(0, 365, _OBLIGORS)
    ratings, true_pd = _ratings(random, risk, number, sound)
    events = [_dated(ratings, min(_ECONOMY) - 1, review)]
    cohorts = {}
    for year, economy in _ECONOMY.items():
        failed = random.random(_OBLIGORS) < ndtr(conditional_probit(true_pd, _CORRELATION, economy))
        gone = failed | (random.random(_OBLIGORS) < 0.06)
        cohorts[year] = (true_pd, failed)
        last_day = (365 * random.beta(1.5, 1.2, _OBLIGORS)).astype(int)
        exits = ratings[["obligor"]].assign(grade=np.where(failed, "D", "NR"))
        moved = 0.9 * risk + np.sqrt(1 - 0.9**2) * random.standard_normal(_OBLIGORS) + 0.5 * failed
        risk = np.where(gone, random.normal(0.3, 1, _OBLIGORS), moved)
        leavers = _ratings(random, moved[gone], number[gone], sound)[0]
        number = np.where(gone, number.max() + np.cumsum(gone), number)
        ratings, reviewed_pd = _ratings(random, risk, number, sound)
        reviewed = gone | (random.random(_OBLIGORS) > 0.02)
        true_pd = np.where(reviewed, reviewed_pd, true_pd)
        events += [
            _dated(leavers, year, review[gone])[(review < last_day)[gone]],
            _dated(exits, year, last_day)[gone],
            _dated(ratings, year, review)[reviewed],
        ]
    table = pd.concat(events).sort_values(["rated_on", "obligor"], ignore_index=True)
    table["pd"] = _stated_pds(table)
    return table[["obligor", "rated_on", *ratings.columns[1:], "pd"]], cohorts


def _stated_pds(events: pd.DataFrame) -> pd.Series:
    """The PD of each rating. The reviews of one year set the PDs that hold in the next."""
    grades = [str(grade + 1) for grade in range(len(_PDS))]
    retired = events["grade"].map(pd.Series(_RETIRED_PDS, grades))
    todays = events["grade"].map(pd.Series(_PDS, grades))
    return todays.mask(events["rated_on"] < f"{_RECALIBRATED - 1}-01-01", retired)


def _dated(rows: pd.DataFrame, year: int, day: Array) -> pd.DataFrame:
    return rows.assign(rated_on=(np.datetime64(f"{year}-01-01") + np.arange(365)).astype(str)[day])


def _ratings(
    random: np.random.Generator, risk: Array, number: Array, sound: bool
) -> tuple[pd.DataFrame, Array]:
    """What a review records, and the true PD."""
    size = len(risk)
    worst = len(_PDS) - 1

    def noisy(spread: float) -> Array:
        return risk + spread * random.standard_normal(size)

    def graded(values: Array) -> Array:
        return np.searchsorted(ndtri(np.cumsum(_SHARES)[:-1]), values)

    proposed = graded(risk)
    luck = random.random(size)
    reason = np.select([luck < 0.03, luck < 0.06], ["parent support", "recent losses"], "")
    notches = np.select([luck < 0.03, luck < 0.06], [-1, 1], 0) * random.integers(1, 3, size)
    grade = np.clip(proposed + notches, 0, worst)
    true_pd = _PDS[grade]
    if not sound:
        true_pd = np.where(grade == 2, 6 * true_pd, true_pd)
        favoured = (proposed >= 5) & (luck > 0.7)
        grade = np.where(favoured, proposed - 3, grade)
        reason[favoured] = "relationship"
    names = np.arange(1, worst + 2).astype(str)
    table = {
        "obligor": [f"SYN{each:06d}" for each in number.tolist()],
        "segment": np.array(["Industry", "Services", "Property"])[number % 3],
        "grade": names[grade],
        "proposed_grade": names[proposed],
        "override_reason": np.where(grade == proposed, "", reason),
        "score": (600 - 80 * risk).round(),
        "challenger": noisy(1.1).round(2),
        "external_rating": np.where(number % 5 == 0, np.array(_AGENCY)[graded(noisy(0.4))], ""),
        "exposure": random.lognormal(13, 1, size).round(-3),
        "leverage": ndtr(0.4 * noisy(0.9) + 0.2).round(3),
        "interest_cover": np.exp(1.3 - 0.4 * noisy(1.2)).round(2),
        "margin": (0.08 - 0.02 * noisy(2.0)).round(3),
        "company_age": np.where(random.random(size) < 0.3, np.nan, random.integers(1, 60, size)),
    }
    return pd.DataFrame(table), true_pd


def _panel(random: np.random.Generator, sound: bool) -> pd.DataFrame:
    size = 900
    raters = np.array(["Demo Bank", "Peer A", "Peer B", "Peer C", "Peer D"])
    bias = np.zeros(5) if sound else np.array([-0.16, 0.04, 0.02, 0.06, 0.04])
    sigma = np.array([0.2, 0.15, 0.2, 0.32, 0.18])
    sector = random.integers(0, 3, size)
    form = random.integers(0, 2, size)
    latent = np.array([-2.6, -2.4, -2.2])[sector] + 0.35 * random.standard_normal(size)
    order = np.argsort(random.random((size, 5)), axis=1)
    obligor, rater = np.nonzero(order < random.integers(2, 5, size)[:, None])
    score = latent[obligor] + bias[rater] + sigma[rater] * random.standard_normal(len(rater))
    exposure = random.lognormal(14, 0.7, len(rater))
    if not sound:
        large = np.flatnonzero(rater == 0)[:2]
        score[large] = latent[obligor[large]] - 0.95
        exposure[large] = [3.6e7, 3.1e7]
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


def _default_history(
    random: np.random.Generator, cohorts: dict[int, tuple[Array, Array]]
) -> pd.DataFrame:
    """The same bank's yearly totals. They reach back further than its ratings."""
    period = np.arange(2001, max(cohorts) + 2)
    economy, profit, spread, young = random.standard_normal((4, len(period)))
    recent = np.isin(period, list(cohorts))
    economy[recent] = list(_ECONOMY.values())
    profit = 0.6 * economy + 0.8 * profit
    spread = 0.8 * profit - 1.3 * economy + 0.4 * spread
    first = cohorts[min(cohorts)][0]
    rate = ndtr(conditional_probit(first, _CORRELATION, economy[:, None])).mean(axis=1)
    obligors = np.minimum(5000 + 160 * np.arange(len(period)), _OBLIGORS)
    defaults = random.binomial(obligors, rate)
    defaults[recent] = [failed.sum() for _, failed in cohorts.values()]
    return pd.DataFrame(
        {
            "period": period,
            "obligors": obligors,
            "defaults": pd.array([*defaults[:-1], None], dtype="Int64"),
            "spread": (2 + 0.5 * spread).round(2),
            "profit_forecast": (4 + 3 * profit).round(1),
            "new_issuers": (12 + 2 * young).round(1),
        }
    )

"""The results that only the public methods return."""

from dataclasses import dataclass

import pandas as pd

from ratingbook.methods._latent.fit import RaterFit


@dataclass(frozen=True)
class Significance:
    """A test statistic and its p-value."""

    statistic: float
    p_value: float


@dataclass(frozen=True)
class PortfolioTest:
    """The tests of the total defaults. Each field is as the column of that name in `backtest`."""

    obligors: float
    defaults: float
    pd: float
    default_rate: float
    binomial_p: float
    jeffreys_p: float
    correlated_p: float
    power: float
    too_high_p: float
    correlated_too_high_p: float


@dataclass(frozen=True)
class StepwiseSelection:
    """The factors kept, and a row for each one that was dropped or re-admitted."""

    factors: tuple[str, ...]
    steps: pd.DataFrame


@dataclass(frozen=True)
class RaterSelection:
    """Every model tried, lowest BIC first, and the fit of the one chosen."""

    table: pd.DataFrame
    fit: RaterFit


@dataclass(frozen=True)
class Bandwidths:
    """`upper` is for downgrades and `lower` for upgrades. It is NaN if nobody moved that way."""

    upper: float
    lower: float


@dataclass(frozen=True)
class Concentration:
    """The coefficient of variation and the Herfindahl index. `p_value` needs an initial CV."""

    cv: float
    herfindahl: float
    p_value: float | None

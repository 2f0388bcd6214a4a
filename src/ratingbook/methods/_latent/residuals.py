"""What the fit leaves over: panel statistics and the residual analysis of section 3.2.2."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ratingbook.methods import _checks as checks


def panel_profile(ratings: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1 for any panel."""
    counts = {
        "Obligors for each rater": ratings.groupby("rater", observed=True).size(),
        "Ratings for each obligor": ratings.groupby("obligor", observed=True).size(),
    }
    rows = [(name, x.min(), x.median(), x.max(), x.mean()) for name, x in counts.items()]
    return pd.DataFrame(rows, columns=["quantity", "minimum", "median", "maximum", "mean"])


def group_shares(groups: pd.Series) -> pd.DataFrame:
    """The paper's Table 2: the ratings in each group."""
    table = groups.value_counts().sort_index().rename_axis("group").reset_index(name="ratings")
    return table.assign(share=table["ratings"] / len(groups))


def residual_boxes(residuals: pd.DataFrame, by: str | None) -> pd.DataFrame:
    """The quantiles behind the paper's Figure 3, for each rater and each value of a column."""
    known = residuals.dropna(subset="residual")
    group = known[by] if by else pd.Series("all", index=known.index)
    grouped = known["residual"].groupby([known["rater"], group.rename("group")], observed=True)
    table = grouped.quantile([0.05, 0.25, 0.5, 0.75, 0.95]).unstack()
    table.columns = ["p05", "p25", "p50", "p75", "p95"]
    return table.assign(ratings=grouped.size()).reset_index()


def exposure_residuals(residuals: pd.DataFrame, large: float, level: float) -> pd.DataFrame:
    """Add each rating's share of its rater's exposure, and mark the large and optimistic.

    A rating is optimistic if its standardised residual is in the lower tail at the given level.
    """
    total = residuals.groupby("rater", observed=True)["exposure"].transform("sum")
    share = checks.ratio(residuals["exposure"], total)
    kind = residuals["standardised"].to_numpy() < ndtri(level)
    is_large, alone = np.nan_to_num(share) >= large, ~residuals["obligor"].duplicated(keep=False)
    return residuals.assign(
        exposure_share=share, too_kind=kind & is_large, large_and_alone=is_large & alone
    )


def exposure_grid(marked: pd.DataFrame) -> pd.DataFrame:
    """The paper's Figure 4 as counts of ratings in bands, so that it shows no single obligor."""
    sizes = ["<0.1%", "0.1–0.5%", "0.5–1%", "1–2.5%", "2.5–5%", "≥5%"]
    size = pd.cut(
        marked["exposure_share"], [0, 0.001, 0.005, 0.01, 0.025, 0.05, 2], labels=sizes, right=False
    )
    gaps = ["below −3", "−3 to −2", "−2 to −1", "−1 to 1", "1 to 2", "2 to 3", "above 3"]
    gap = pd.cut(marked["standardised"], [-np.inf, -3, -2, -1, 1, 2, 3, np.inf], labels=gaps)
    return marked.groupby([gap, size], observed=False).size().unstack().iloc[::-1]

"""A panel of ratings as arrays, and the map from a model's parameters to its cells."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from scipy.sparse import coo_array, csgraph, csr_array, identity

from ratingbook import limits
from ratingbook.errors import InputError, NotAssessed, ReasonKind
from ratingbook.methods.benchmarking.likelihood.patterns import Block, Patterns
from ratingbook.methods.core import checks
from ratingbook.methods.core.checks import Array
from ratingbook.wording import counted, listing, suggestion


class Link(NamedTuple):
    """From a PD to the scale of the latent score, and back."""

    to_score: Callable[[ArrayLike], Array]
    to_pd: Callable[[ArrayLike], Array]


LINKS = {"probit": Link(special.ndtri, special.ndtr), "logit": Link(special.logit, special.expit)}
ALL = "all"
MOST_PAIRS = 40_000_000

OPTIONS = {
    "bias": ("rater", "group_rater"),
    "error": ("common", "rater", "group_rater"),
    "mean": ("common", "group"),
    "tau": ("common", "group"),
}
BY_GROUP = {"group", "group_rater"}
"""The choices that need a grouping of the obligors."""


@dataclass(frozen=True)
class Model:
    """One specification. `mean` and `tau` describe the latent score, `pairs` correlated raters."""

    bias: str = "rater"
    error: str = "rater"
    mean: str = "common"
    tau: str = "common"
    group: str | None = None
    pairs: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for name, known in OPTIONS.items():
            value = getattr(self, name)
            if value not in known:
                raise InputError(f'{name} cannot be "{value}". {suggestion(str(value), known)}')
        if self.uses_groups and self.group is None:
            raise InputError(
                "A bias, error, mean or tau by group needs a grouping column: set group."
            )

    @property
    def uses_groups(self) -> bool:
        return not BY_GROUP.isdisjoint([self.bias, self.error, self.mean, self.tau])


class Panel:
    """Ratings sorted by obligor and rater, on the score scale. A cell is a group and a rater.

    Attributes
    ----------
    obligor, rater, group, cell, score, censored
        One entry for each rating. The first four are numbers from 0.
    obligors, raters, groups
        The names for those numbers.
    cell_group, cell_rater, cell_size
        For each cell: its group, its rater and how many ratings it has.
    sizes, starts, has_censored
        For each obligor: how many ratings it has, where they start, and whether one is censored.
    """

    def __init__(
        self, ratings: pd.DataFrame, group: str | None, link: str, pd_floor: float | None
    ) -> None:
        obligor, self.obligors = pd.factorize(ratings["obligor"])
        rater, self.raters = pd.factorize(ratings["rater"], sort=True)
        order = np.lexsort((rater, obligor))
        self.ratings = ratings.iloc[order]
        self.obligor = obligor[order]
        self.rater = rater[order]
        self.link = link
        if group is None:
            self.group = np.zeros(len(order), dtype=np.intp)
            self.groups = pd.Index([ALL])
        else:
            self.group, self.groups = pd.factorize(self.ratings[group], sort=True)
            changes = (np.diff(self.obligor) == 0) & (np.diff(self.group) != 0)
            if (self.group < 0).any() or changes.any():
                raise InputError(f'"{group}" must give each obligor exactly one group.')
        pds = self.ratings["pd"].to_numpy(dtype=float)
        self.censored = np.zeros(len(pds), dtype=bool)
        if pd_floor is not None:
            self.censored = pds <= pd_floor * (1 + 1e-9)
            pds = np.where(self.censored, pd_floor, pds)
        self.score = LINKS[link].to_score(pds)
        keys, self.cell = np.unique(self.group * len(self.raters) + self.rater, return_inverse=True)
        self.cell_group, self.cell_rater = np.divmod(keys, len(self.raters))
        self.cell_size = np.bincount(self.cell)
        self.sizes = np.bincount(self.obligor)
        self.starts = np.cumsum(self.sizes) - self.sizes
        self.has_censored = np.bincount(self.obligor, self.censored) > 0
        if len(keys) > limits.PANEL_CELLS.most:
            grouped = f', grouped by "{group}",' if group else ""
            raise InputError(
                f"The panel{grouped} is past the limit of {limits.PANEL_CELLS}: it has "
                f"{len(keys):,}. Use a coarser grouping or fewer raters."
            )

    def cell_name(self, cell: int | np.integer) -> str:
        rater = self.raters[self.cell_rater[cell]]
        group = self.groups[self.cell_group[cell]]
        return str(rater) if len(self.groups) == 1 else f"{rater} in {group}"

    @cached_property
    def blocks(self) -> list[Block]:
        """The obligors without a censored rating."""
        blocks = []
        pairs = 0
        for ratings in np.unique(self.sizes[~self.has_censored]):
            # A row for each obligor with so many ratings, sorted so that equal sets of cells
            # adjoin.
            starts = self.starts[(self.sizes == ratings) & ~self.has_censored]
            rows = starts[:, None] + np.arange(ratings)
            rows = rows[np.lexsort(self.cell[rows].T)]
            cells = self.cell[rows]
            starts_a_pattern = np.append(True, (cells[1:] != cells[:-1]).any(axis=1))
            first = np.flatnonzero(starts_a_pattern)
            pattern = np.cumsum(starts_a_pattern) - 1
            pairs += len(first) * ratings**2
            if pairs > MOST_PAIRS:
                raise NotAssessed(
                    "too many raters share each obligor. Leave the smallest out.",
                    kind=ReasonKind.OBSTACLE,
                )

            score = self.score[rows]
            count = np.bincount(pattern)
            mean = np.add.reduceat(score, first) / count[:, None]
            deviation = score - mean[pattern]
            products = [
                np.add.reduceat(deviation[:, [column]] * deviation, first)
                for column in range(ratings)
            ]
            blocks.append(
                Block(rows, pattern, cells[first], count, mean, np.stack(products, axis=1))
            )
        return blocks

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns(self.blocks, len(self.cell_size))


class Layout:
    """Which parameter each cell uses. Variances are ordered: errors, taus, correlations.

    Attributes
    ----------
    error, tau
        For each cell: the place in theta of its σ², and of its τ².
    errors, variances, size
        Where in theta the σ² end, where the τ² end, and its length.
    design
        A sparse matrix that takes beta to the cells' means.
    average
        A matrix that takes the cells' means to the groups'.
    pair
        For two raters: the place in theta of their correlation, or -1.
    """

    def __init__(self, panel: Panel, model: Model) -> None:
        self.panel = panel
        self.model = model
        cells = np.arange(len(panel.cell_size))
        zero = np.zeros_like(panel.cell_size)
        self.error = {"common": zero, "rater": panel.cell_rater, "group_rater": cells}[model.error]
        self.errors = int(self.error.max()) + 1
        self.tau = self.errors + (panel.cell_group if model.tau == "group" else zero)
        self.variances = int(self.tau.max()) + 1
        self.size = self.variances + len(model.pairs)
        by_rater = np.eye(len(panel.raters))[panel.cell_rater]
        by_group = np.eye(len(panel.groups))[panel.cell_group]
        if model.bias == "group_rater":
            self.design = csr_array(identity(len(cells)))
        elif model.mean == "group":
            self.design = csr_array(np.hstack([by_group, by_rater[:, 1:]]))
        else:
            self.design = csr_array(by_rater)
        # Biases sum to zero, so a group's mean score is the plain average over its raters.
        if model.bias == "group_rater" or model.mean == "group":
            self.average = by_group.T / by_group.sum(axis=0)[:, None]
        else:
            share = 1 / (by_rater.sum(axis=0)[panel.cell_rater] * len(panel.raters))
            self.average = np.tile(share, (len(panel.groups), 1))
        self.pair = np.full((len(panel.raters), len(panel.raters)), -1)
        for number, names in enumerate(model.pairs):
            a, b = map(self._rater, names)
            if a == b or self.pair[a, b] >= 0:
                raise InputError(f"The correlated pair {listing(names)} repeats a rater or a pair.")
            self.pair[a, b] = self.pair[b, a] = self.variances + number

    def _rater(self, name: str) -> int:
        if name not in self.panel.raters:
            hint = suggestion(name, map(str, self.panel.raters))
            raise InputError(f'The correlated rater "{name}" is not in the panel. {hint}')
        return int(self.panel.raters.get_loc(name))


def usable_ratings(
    ratings: pd.DataFrame, link: str, pd_floor: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """Check a panel. Return the ratings that can be compared, and what a reader should know."""
    if link not in LINKS:
        raise InputError(f'link cannot be "{link}". {suggestion(link, LINKS)}')
    missing = {"obligor", "rater", "pd"} - set(ratings.columns)
    if missing:
        raise InputError(f"The panel needs the columns {listing(sorted(missing))}.")
    if ratings[["obligor", "rater"]].isna().any(axis=None):
        raise InputError("A rating has no obligor or no rater. Fill it in or remove the row.")
    pds = checks.probabilities(ratings["pd"], name="pd")
    if pd_floor is not None:
        checks.fraction(pd_floor, "pd_floor")
    if (pds == 1).any() or (pd_floor is None and (pds == 0).any()):
        raise InputError(
            "A PD of 0 or 1 has no score. Remove obligors in default, and set pd_floor for zeros."
        )
    obligor, _ = pd.factorize(ratings["obligor"])
    rater, raters = pd.factorize(ratings["rater"], sort=True)
    if pd.Index(obligor * len(raters) + rater).has_duplicates:
        raise InputError("A rater rates an obligor twice. Keep one rating for each pair.")
    component = components(obligor, rater)
    shared = np.bincount(obligor)[obligor] > 1
    if not shared.any():
        raise NotAssessed("needs obligors that two raters have in common, and there is none.")
    inside = component == np.bincount(component[rater], shared).argmax()
    notes = []
    if not inside.all():
        notes.append(
            f"Left out with {counted((~inside[rater]).sum(), 'rating')}: "
            f"{listing(raters[~inside])}. "
            "They have no obligor in common with the other raters, so they cannot be compared."
        )
    share_at_lowest = np.mean(pds == pds.min())
    if pd_floor is None and share_at_lowest >= 0.1 and len(pds) >= 50:
        notes.append(
            f"{share_at_lowest:.0%} of the ratings have the lowest PD, {100 * pds.min():g}%. "
            "If that is a floor, set panel.pd_floor: ignoring it understates the biases."
        )
    if inside.sum() == 2:
        notes.append(
            "There are only two raters. Each bias is half their difference, and the data cannot "
            "say which of them is right."
        )
    alone = (~shared & inside[rater]).sum()
    if alone:
        notes.append(
            f"{counted(alone, 'obligor')} with one rating: kept, on the assumption that they "
            "resemble the obligors that raters share. Their consensus rests on that one rating."
        )
    return ratings[inside[rater]], notes


def components(obligor: Array, member: Array) -> Array:
    """Label raters or cells, so that those linked by a chain of shared obligors share a label."""
    size = int(member.max()) + 1
    anchor = np.zeros(obligor.max() + 1, dtype=member.dtype)
    anchor[obligor] = member
    links = coo_array((np.ones(len(member)), (anchor[obligor], member)), shape=(size, size))
    return csgraph.connected_components(links, directed=False)[1]

"""A portfolio's risk-weighted assets, at today's PDs or at others."""

import numpy as np
import pandas as pd

from ratingbook.bank.portfolio.data import lacking_a_value
from ratingbook.errors import NotAssessed
from ratingbook.methods.core.checks import Array
from ratingbook.methods.supervisory.returns import risk_weights
from ratingbook.study.analysis import assessed
from ratingbook.study.counts import Chapter
from ratingbook.study.subjects import Kind, Subject


class CapitalResults(Chapter):
    @assessed.with_weights
    def cells(self) -> pd.DataFrame:
        """Exposure times LGD by segment, grade and PD. PDs within 0.1% of each other are merged."""
        self.counts.need("pd", "exposure")
        rows = self.counts.rows
        without_lgd = rows["exposure"].fillna(0) - rows.get("lgd_exposure", 0)
        loss = rows.get("loss", 0) + self.settings.lgd * without_lgd
        if not loss.sum() > 0:
            raise NotAssessed('needs values above 0 in "exposure".')
        if not self.settings.floor_in_force and not (loss * rows["pd"]).any():
            raise NotAssessed("needs an exposure with a PD above 0, since no PD floor applies.")
        labels = [name for name in ("segment", "grade") if name in rows]
        pd_step = np.round(1000 * np.log(rows["pd"].clip(lower=1e-9))).rename("pd_step")
        amounts = pd.DataFrame({"loss": loss, "pd": loss * rows["pd"]})
        table = amounts.groupby([*(rows[name] for name in labels), pd_step]).sum()
        table = table[table["loss"] > 0].reset_index()
        names = {name: self.counts.names(name)[table[name]] for name in labels}
        return table.assign(pd=table["pd"] / table["loss"], **names)

    @assessed.with_weights
    def share_with_lgd(self) -> float:
        """The share of the exposure whose LGD comes from the file."""
        self.counts.need("exposure")
        rows = self.counts.rows
        return float(np.sum(rows.get("lgd_exposure", 0)) / rows["exposure"].sum())

    @assessed.with_weights
    def obligors_without_exposure(self) -> float:
        self.counts.need("exposure")
        return lacking_a_value(self.counts.rows, "exposure")

    @property
    def pds(self) -> Array:
        """Today's PD of each cell."""
        return self.cells["pd"].to_numpy()

    def covers(self, subject: Subject) -> Array:
        """Which cells belong to a subject."""
        if subject.kind is Kind.TOTAL:
            return np.ones(len(self.cells), dtype=bool)
        if subject.kind not in self.cells:
            return np.zeros(len(self.cells), dtype=bool)
        return (self.cells[subject.kind] == subject.name).to_numpy()

    def assets(self, pds: Array, covered: Array) -> Array:
        """The RWA of the `covered` cells, for a PD of each cell or for several rows of those."""
        pds = np.minimum(pds[..., covered], 1)
        if not pds.size:
            return np.zeros(pds.shape[:-1])
        weights = risk_weights(
            pds.ravel(),
            exposure_class=self.settings.class_in_force,
            lgd=1,
            maturity=self.settings.maturity,
            pd_floor=self.settings.floor_in_force,
        )
        return np.asarray(weights.reshape(pds.shape) @ self.cells["loss"].to_numpy()[covered])

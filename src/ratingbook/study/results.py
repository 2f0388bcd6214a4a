"""All results of one study: what the notebooks, the findings and the files all draw on."""

from dataclasses import dataclass

import pandas as pd

from ratingbook.bank.loading import BankData, Progress
from ratingbook.bank.obligors import Repeats
from ratingbook.reading.audit import Audit
from ratingbook.settings import schema
from ratingbook.study.backtesting import BacktestResults
from ratingbook.study.benchmarking import BenchmarkResults
from ratingbook.study.calibration import CalibrationResults
from ratingbook.study.counts import Counts
from ratingbook.study.discrimination import DiscriminationResults
from ratingbook.study.external import ExternalResults
from ratingbook.study.factor_classes import FactorClasses
from ratingbook.study.lazy import attempt, compute_all
from ratingbook.study.overrides import OverrideResults
from ratingbook.study.pds import PdResults
from ratingbook.study.supervisory import SupervisoryResults
from ratingbook.study.years import YearResults

CHAPTERS = (
    "discrimination",
    "backtesting",
    "calibration",
    "overrides",
    "benchmarking",
    "supervisory",
)


@dataclass(frozen=True)
class Scope:
    """What was validated. A count is None where the input does not give it."""

    obligors: int | None = None
    defaults: int | None = None
    period: str | None = None
    repeats: Repeats | None = None
    order_doubt: str | None = None
    cohorts: pd.DataFrame | None = None
    cohort_obligors: pd.DataFrame | None = None


class Results:
    """One attribute for each chapter."""

    def __init__(
        self, bank: schema.Bank, data: BankData, warnings: list[str], progress: Progress
    ) -> None:
        counts = Counts(data)
        self.bank, self.warnings = bank, warnings
        self.audits: list[Audit] = data.audits
        self.scope = Scope()
        if portfolio := data.portfolio:
            rows = portfolio.rows
            defaults = round(rows["defaults"].sum()) if "defaults" in rows else None
            self.scope = Scope(
                round(rows["obligors"].sum()),
                defaults,
                portfolio.period,
                portfolio.repeats,
                portfolio.order_doubt,
                portfolio.cohorts,
                portfolio.cohort_obligors,
            )
        self.profile = attempt(lambda: counts.grades[["grade", "obligors", "defaults", "pd"]])
        self.history = data.history.cells if data.history else None
        self.discrimination = DiscriminationResults(counts, bank, progress)
        self.backtesting = BacktestResults(counts, bank, progress)
        self.calibration = CalibrationResults(counts, bank, progress)
        self.overrides = OverrideResults(counts, bank, progress)
        self.benchmarking = BenchmarkResults(counts, bank, progress)
        self.supervisory = SupervisoryResults(counts, bank, progress)
        self.years = YearResults(counts, bank, progress)
        self.pds = PdResults(self.years)
        self.factor_classes = FactorClasses(counts, bank, progress)
        self.external = ExternalResults(counts, bank, progress)

    @property
    def title(self) -> str:
        named = f"Validation of {self.audits[0].name}" if self.audits else "Validation report"
        return self.bank.title or named

    def complete(self, progress: Progress) -> None:
        """Compute everything, so that a pickled copy needs none of the bank's rows."""
        for name in CHAPTERS:
            progress(f"Computing: {name}")
            compute_all(getattr(self, name))
        for part in (self.pds, self.years, self.factor_classes, self.external):
            compute_all(part)

    def factors(self) -> pd.DataFrame:
        """The good-bad analysis of each factor, with its information value."""
        table, classes = self.calibration.factors, attempt(lambda: self.factor_classes.evidence)
        values = {} if classes is None else classes.groupby("factor")["information_value"].sum()
        return table.assign(information_value=table["factor"].map(values).astype(float))

    def summary(self) -> dict[str, float | int | None]:
        figures = {
            "obligors": lambda: self.scope.obligors,
            "defaults": lambda: self.scope.defaults,
            "auc": lambda: self.discrimination.rating.auc,
            "auc_se": lambda: self.discrimination.rating.auc_se,
            "accuracy_ratio": lambda: self.discrimination.rating.accuracy_ratio,
            "ks": lambda: self.discrimination.rating.ks,
            "expected_ar": lambda: self.discrimination.expected_ar,
            "chi_square": lambda: self.backtesting.chi_square.statistic,
            "natural_error_rate": lambda: self.overrides.ex_ante.rate,
            "override_rate": lambda: self.overrides.counted.rate,
            "log_likelihood": lambda: self.benchmarking.fit.log_likelihood,
            "tau": lambda: self.benchmarking.fit.tau,
        }
        return {name: attempt(figure) for name, figure in figures.items()}

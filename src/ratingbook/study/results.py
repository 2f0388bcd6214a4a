"""All results of one study: what the notebooks, the findings and the files all draw on."""

from dataclasses import dataclass

from ratingbook.bank.loading import TABLES as TABLES_OF_DATA
from ratingbook.bank.loading import BankData, Progress
from ratingbook.bank.portfolio.changes import Change
from ratingbook.bank.portfolio.data import ALL_PERIODS, PdSource, PortfolioData
from ratingbook.reading.audit import Audit, Doubt
from ratingbook.settings import schema
from ratingbook.study.analysis import attempt
from ratingbook.study.backtesting.grades import BacktestResults
from ratingbook.study.backtesting.level_and_shape import LevelAndShapeResults
from ratingbook.study.backtesting.pds import PdResults
from ratingbook.study.benchmarking.external import ExternalResults
from ratingbook.study.benchmarking.raters import BenchmarkResults
from ratingbook.study.calibration.curves import CalibrationResults
from ratingbook.study.calibration.factors import FactorResults
from ratingbook.study.counts import Chapter, Counts
from ratingbook.study.data import DataResults
from ratingbook.study.discrimination import DiscriminationResults
from ratingbook.study.lifetime import LifetimeResults
from ratingbook.study.overrides import OverrideResults
from ratingbook.study.supervisory.capital import CapitalResults
from ratingbook.study.supervisory.comparisons import ComparisonResults
from ratingbook.study.supervisory.returns import ReturnResults
from ratingbook.study.supervisory.returns_by_range import RangeResults
from ratingbook.study.supervisory.stability import SupervisoryResults
from ratingbook.study.supervisory.years import YearResults

_FEW_IN_A_PERIOD = 5


@dataclass(frozen=True)
class Scope:
    """What was validated. A count is None where the input does not give it."""

    obligors: int | None = None
    defaults: int | None = None
    period: str | None = None
    order_doubt: Doubt | None = None
    changes: tuple[Change, ...] = ()
    pd_source: PdSource | None = None

    @property
    def period_in_words(self) -> str | None:
        return "all, pooled" if self.period == ALL_PERIODS else self.period


def _scope_of(portfolio: PortfolioData) -> Scope:
    rows = portfolio.rows
    return Scope(
        obligors=round(rows["obligors"].sum()),
        defaults=round(rows["defaults"].sum()) if "defaults" in rows else None,
        period=portfolio.period,
        order_doubt=portfolio.order_doubt,
        changes=tuple(portfolio.changes),
        pd_source=portfolio.pd_source if "pd" in rows else None,
    )


class Results:
    """One attribute for each chapter."""

    def __init__(
        self, bank: schema.Bank, data: BankData, doubts: list[Doubt], progress: Progress
    ) -> None:
        counts = Counts(data)
        self.bank = bank
        self.doubts = doubts  # about bank.yml itself: those about a table are in its audit
        self.audits: list[Audit] = data.audits
        self.scope = _scope_of(data.portfolio) if data.portfolio else Scope()
        self.data = DataResults(counts, bank, progress)
        self.profile = attempt(lambda: self.data.profile)
        self.discrimination = DiscriminationResults(counts, bank, progress)
        self.backtesting = BacktestResults(counts, bank, progress)
        self.calibration = CalibrationResults(counts, bank, progress)
        self.overrides = OverrideResults(counts, bank, progress)
        self.benchmarking = BenchmarkResults(counts, bank, progress)
        self.supervisory = SupervisoryResults(counts, bank, progress)
        self.returns = ReturnResults(self.backtesting, self.supervisory)
        self.ranges = RangeResults(counts, bank, progress)
        self.years = YearResults(counts, bank, progress)
        self.pds = PdResults(self.years)
        self.capital = CapitalResults(counts, bank, progress)
        self.comparisons = ComparisonResults(self.years, self.capital)
        self.level_and_shape = LevelAndShapeResults(counts, bank, progress)
        self.lifetime = LifetimeResults(counts, bank, progress)
        self.factors = FactorResults(counts, bank, progress)
        self.external = ExternalResults(counts, bank, progress)

    @property
    def title(self) -> str:
        if self.bank.title:
            return self.bank.title
        return f"Validation of {self._main_file}" if self._main_file else "Validation report"

    @property
    def subject_matter(self) -> str:
        """What a report that is headed "Validation report" is about."""
        if self.bank.title or not self._main_file:
            return self.bank.title or ""
        return f"The rating system of {self._main_file}"

    @property
    def _main_file(self) -> str:
        """That of the portfolio or the like, and never that of a scale."""
        return next((audit.name for audit in self.audits if audit.block in TABLES_OF_DATA), "")

    @property
    def is_low_default(self) -> bool:
        """Whether the defaults of all periods are too few for the usual tests."""
        history = attempt(lambda: self.years.defaults_by_period)
        if history is None:
            return False
        return history.sum() < max(self.bank.rules.min_defaults, _FEW_IN_A_PERIOD * len(history))

    def mean_pd(self) -> float | None:
        """That of the obligors under validation."""
        return attempt(lambda: self.data.mean_pd)

    def gap(self, column: str) -> str:
        """A sentence on the blanks of a column in the period validated, or "" if it has none."""
        return attempt(lambda: self.data.gaps[column]) or ""

    def complete(self, progress: Progress) -> None:
        """Compute everything, so that a pickled copy needs none of the bank's rows."""
        for name, part in vars(self).items():
            if isinstance(part, Chapter):
                progress(f"Computing: {name}")
                part.compute_all()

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

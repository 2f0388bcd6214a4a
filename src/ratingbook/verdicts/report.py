"""A study as a report: its findings, its changes since the last one, and its manifest."""

import json
import platform
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ratingbook import __version__
from ratingbook.bank.loading import locate
from ratingbook.errors import InputError, NotAssessed
from ratingbook.methods.core.checks import SEED
from ratingbook.published.register import verify
from ratingbook.study.analysis import Analysis, assessed, attempt
from ratingbook.study.inputs import Inputs
from ratingbook.study.subjects import Subject
from ratingbook.topics.catalogue import TABLES
from ratingbook.verdicts import catalogue, changes
from ratingbook.verdicts.areas import Opinion, form_opinions
from ratingbook.verdicts.backtesting.pd_outcomes import Outcome, deciding_outcomes, ratios_table
from ratingbook.verdicts.backtesting.proposal import Proposal, propose
from ratingbook.verdicts.capital import capital_impact
from ratingbook.verdicts.entry import Entry, register_table
from ratingbook.verdicts.finding import Area, Finding
from ratingbook.verdicts.register import draw_up, overall_sentence
from ratingbook.verdicts.status import Status
from ratingbook.verdicts.stored import DamagedFolder, StoredReport

OUTPUT_FORMAT = 1

_PACKAGES = (
    "numpy scipy pandas pyarrow duckdb statsmodels python-calamine pydantic "
    "matplotlib xlsxwriter python-docx papermill jupyter-book"
)
_OWN_TITLES = {
    "findings": "Findings, worst first",
    "opinion": "The opinion for each area",
    "register": "The register of findings: one entry for each cause",
    "pd_ratios": "Default rate over PD: the numbers behind each verdict on PDs",
    "capital_impact": "Risk-weighted assets with the PDs corrected",
    "proposed_pds": "Today's PDs and the proposed ones, through the same tests",
    "proposal": "The proposed PDs in total, and their effect on risk-weighted assets",
    "rules": "The rule behind each check",
    "changed_figures": "Headline figures beside the previous report's",
    "changed_statuses": "Findings whose status changed",
    "changed_rules": "Checks that the previous report judged by another rule",
    "previous_findings": "What became of the previous report's red and amber findings",
}
TITLES = _OWN_TITLES | {name: table.title for name, table in TABLES.items()}
TITLES["published"] = "The register of published numbers"

published_register = cache(verify)


@cache
def packages() -> dict[str, str]:
    """The versions that a result could depend on."""
    versions = {name: metadata.version(name) for name in _PACKAGES.split()}
    return {"python": platform.python_version()} | versions


class Assessment(NamedTuple):
    """The findings, and the validator's comments that match none of them."""

    findings: list[Finding]
    unmatched_comments: dict[str, str]


class Report(Analysis):
    """Everything that the pages show. It is computed once, and handed to each notebook."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self.results = inputs.results()
        self._folder = inputs.folder
        self._settings_file = inputs.settings_file

    @cached_property
    def assessment(self) -> Assessment:
        return Assessment(*catalogue.assess(self.results))

    @cached_property
    def opinions(self) -> list[Opinion]:
        return form_opinions(self.assessment.findings, self.results)

    @cached_property
    def previous(self) -> StoredReport | None:
        """Last year's report, read at once so that its folder may then be written anew."""
        name = self.results.bank.report.previous
        if name is None:
            return None
        stored = StoredReport(locate(self._folder, name))
        try:
            _ = stored.summary, stored.findings, stored.opinions, stored.register, stored.rules
        except DamagedFolder as error:
            raise InputError(f"report.previous: {error} Name an earlier output folder.") from None
        return stored

    @cached_property
    def changes(self) -> changes.Changes | None:
        if self.previous is None:
            return None
        return changes.compare(
            self.previous,
            self.results.summary(),
            self.assessment.findings,
            catalogue.rules_table(self.results.bank),
        )

    @cached_property
    def register(self) -> list[Entry]:
        return draw_up(self.assessment.findings, self.results, self.previous)

    @property
    def overall_sentence(self) -> str:
        return overall_sentence(self.register, self.opinions)

    @property
    def assessed_nothing(self) -> bool:
        """Whether there is no opinion on the rating system. One on the data does not count."""
        statuses = {opinion.status for opinion in self.opinions if opinion.area != Area.DATA}
        return statuses <= {Status.NOT_ASSESSED}

    @property
    def cost(self) -> pd.DataFrame | None:
        """``capital_impact.csv``, if it prices anything."""
        table = attempt(lambda: self._capital)
        return table if table is not None and len(table) > 1 else None

    def _opinion_table(self) -> pd.DataFrame:
        rows = [
            (str(opinion.area), str(opinion.status), opinion.statement) for opinion in self.opinions
        ]
        table = pd.DataFrame(rows, columns=["area", "status", "statement"])
        if self.previous:
            table["previous"] = [
                str(self.previous.opinions.get(area, "")) for area in table["area"]
            ]
        return table

    @property
    def template(self) -> Path | None:
        name = self.results.bank.report.template
        return None if name is None else locate(self._folder, name)

    @cached_property
    def published(self) -> pd.DataFrame:
        return published_register()

    @assessed
    def _capital(self) -> pd.DataFrame:
        deciding = attempt(lambda: self.deciding) or {}
        return capital_impact(deciding.values(), self.results.capital)

    @assessed
    def deciding(self) -> dict[Subject, Outcome]:
        """The outcome that decides each subject's PDs."""
        return deciding_outcomes(self.results.pds.tests, self.results.bank)

    @assessed
    def proposal(self) -> Proposal:
        return propose(self.deciding, self.results)

    def table(self, name: str) -> pd.DataFrame:
        """One of `TITLES`."""
        if name in TABLES:
            return TABLES[name].of(self.results)
        own = {
            "findings": lambda: catalogue.to_frame(self.assessment.findings),
            "opinion": self._opinion_table,
            "register": lambda: register_table(self.register),
            "rules": lambda: catalogue.rules_table(self.results.bank),
            "pd_ratios": lambda: ratios_table(self.results),
            "proposed_pds": lambda: self.proposal.by_grade,
            "proposal": lambda: self.proposal.in_total,
            "capital_impact": lambda: self._capital,
            "published": lambda: self.published,
        }
        if name in own:
            return own[name]()
        if self.changes is None:
            raise NotAssessed("needs last year's output folder.", setting="report.previous")
        return {
            "changed_figures": self.changes.figures,
            "changed_statuses": self.changes.statuses,
            "changed_rules": self.changes.rules,
            "previous_findings": self.changes.previous_findings,
        }[name]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that the input allows."""
        tables = {name: attempt(self.table, name) for name in TITLES}
        return {name: table for name, table in tables.items() if table is not None}

    @cached_property
    def manifest(self) -> dict[str, Any]:
        """What is needed to make the same report again."""
        bank = self.results.bank
        inputs = [("settings", *self._settings_file)] if self._settings_file else []
        inputs += [(audit.block, *file) for audit in self.results.audits for file in audit.files]
        return {
            "format": OUTPUT_FORMAT,
            "ratingbook": __version__,
            "title": self.results.title,
            "period": self.results.scope.period,
            "mean_pd": self.results.mean_pd(),
            "synthetic": bank.synthetic,
            "inputs": [
                {"role": role, "name": name, "sha256": sha256} for role, name, sha256 in inputs
            ],
            "settings": json.loads(json.dumps(bank.model_dump(by_alias=True), default=str)),
            "seeds": {"simulations": SEED},
            "packages": packages(),
        }

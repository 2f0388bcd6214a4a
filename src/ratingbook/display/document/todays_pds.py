"""Today's PDs in the report: their history, the ECB's comparisons, and a proposal."""

import numpy as np
import pandas as pd

from ratingbook.display import formats
from ratingbook.display.document.blocks import Cell, Document, badge, worth_showing
from ratingbook.display.figures.pds import long_run_against_pds, pd_history
from ratingbook.study.analysis import attempt
from ratingbook.study.subjects import Kind, Subject
from ratingbook.study.supervisory.comparisons import REFERENCE_YEARS
from ratingbook.verdicts.backtesting.proposal import proposal_in_words, proposal_method
from ratingbook.verdicts.report import Report


def history(document: Document, report: Report) -> None:
    table = report.results.comparisons.history
    caption = "The default rate in each period."
    if table["pd"].notna().any():
        caption = "The default rate, and the mean of the PDs that were in force at the time."
    document.picture(pd_history(table), caption)


def comparison(document: Document, report: Report) -> None:
    table = report.results.comparisons.comparison
    subjects = [
        Subject(Kind(kind), name)
        for kind, name in zip(table["kind"], table["subject"], strict=True)
    ]
    deciding = attempt(lambda: report.deciding) or {}
    kept: list[bool] = []
    for kind in dict.fromkeys(subject.kind for subject in subjects):
        own = [subject for subject in subjects if subject.kind is kind]
        kept += worth_showing([deciding[x].final_status if x in deciding else "" for x in own])
    caption = (
        "Today's PD beside the long-run average default rate, which is the simple mean of the "
        "yearly rates."
    )
    years = table["reference_periods"].max()
    if 0 < years < len(REFERENCE_YEARS):
        caption += f" The data has only {years:.0f} of the 11 years from 2008 to 2018."
    periods = "periods" if table["periods"].nunique() > 1 else ""
    document.table(
        table.assign(subject=[subject.heading for subject in subjects]),
        caption,
        f"subject {periods} pd long_run_default_rate overlapping_average past_pd reference_rate "
        "rwa rwa_at_long_run",
        kept=kept,
    )
    document.say(*report.results.years.too_short)
    if (table["kind"] == Kind.GRADE).sum() > 1:
        document.picture(long_run_against_pds(table), "Each grade's long-run default rate and PD.")


def proposal(document: Document, report: Report) -> None:
    proposed = report.proposal
    title = "The bank's proposed PDs" if proposed.is_the_banks else "PDs that would pass"
    document.heading(2, title)
    method = proposal_method(proposed, report.results.bank.settings)
    document.say(f"{proposal_in_words(proposed)} {method}".strip())
    total = proposed.in_total.assign(grade="Portfolio", long_run_default_rate=np.nan)
    table = pd.concat([proposed.by_grade, total], ignore_index=True)
    rates = table[["pd", "proposed_pd"]].to_numpy().ravel()
    todays, new = (formats.cells(table[x], "rate", rates) for x in ("pd", "proposed_pd"))
    rows: list[list[Cell]] = [
        [row.grade, today, badge(row.status), pd_, badge(row.proposed_status)]
        for row, today, pd_ in zip(table.itertuples(), todays, new, strict=True)
    ]
    document.grid(
        ["Grade", "Today's PD", "Status", "Proposed PD", "Status"],
        rows,
        [1, 1, 1, 1, 1],
        caption="Today's PDs and the proposed ones, through the same tests.",
        numeric=[False, True, False, True, False],
    )

"""The check of the data: was every row used, and did anything have to be assumed?"""

from collections.abc import Iterator

from ratingbook.errors import NotAssessed
from ratingbook.reading.audit import Audit
from ratingbook.study.results import Results
from ratingbook.verdicts.finding import Check, Verdict
from ratingbook.wording import counted

_SETTLE = "Settle this before relying on the other findings."


def _data(results: Results) -> Iterator[Verdict]:
    if not results.audits:
        raise NotAssessed("needs a portfolio, a panel or a history.")
    for warning in results.warnings:
        gist = "the settings may have been misread"
        yield Verdict("settings", "amber", warning, "Check the labels and titles.", gist)
    for audit in results.audits:
        statement = " ".join([_account(audit), *audit.warnings])
        if audit.warnings:
            gist = "a doubt about the {} must be settled before the other opinions are relied on"
            yield Verdict(audit.block, "amber", statement, _SETTLE, gist)
        else:
            gist = "every row of the {} is accounted for"
            yield Verdict(audit.block, "green", statement, gist=gist)


def _account(audit: Audit) -> str:
    read, *left_out, used = audit.reconciliation.itertuples()
    verb = "was" if used.rows == 1 else "were"
    clauses = [f"Of {counted(read.rows, 'row')} in {audit.name}, {used.rows:,.0f} {verb} used"]
    for step in left_out:
        if not step.item.startswith("excluded"):  # bad rows have a warning of their own
            obligors = (
                f" ({counted(step.obligors, 'obligor')})" if step.obligors > step.rows else ""
            )
            clauses.append(f"{step.rows:,.0f} {step.item}{obligors}")
    return f"{'; '.join(clauses)}."


CHECKS = [
    Check(
        "data",
        "Data",
        "data",
        "data#data",
        "Amber if bad rows were excluded, obligors repeat, or something had to be assumed.",
        _data,
        leads=True,
    )
]

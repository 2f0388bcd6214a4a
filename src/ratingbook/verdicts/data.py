"""The check of the data: was every row used, and did anything have to be assumed?"""

import re
import textwrap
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
    for warning in map(str, results.doubts):
        gist = f"in the settings: {_first_sentence(warning)}"
        yield Verdict("settings", "amber", warning, "Check the labels and titles.", gist)
    for audit in results.audits:
        doubts = [
            f"The account is out by {counted(gap, name[:-1])}. See tables/data_account.csv."
            for name, gap in audit.unaccounted.items()
        ]
        doubts += map(str, audit.doubts)
        statement = " ".join([_account(audit), *audit.notices, *doubts])
        if doubts:
            gist = f"in the {re.sub('[._]', ' ', audit.block)}: {_first_sentence(doubts[0])}"
            gist += f" (and {counted(len(doubts) - 1, 'more doubt')})" * (len(doubts) > 1)
            yield Verdict(audit.block, "amber", statement, _SETTLE, gist)
        else:
            gist = "every row of the {} is accounted for"
            if audit.block == "lifetime_pds":  # no noun for that sentence
                gist = ""
            yield Verdict(audit.block, "green", statement, gist=gist)


def _first_sentence(text: str) -> str:
    sentence = re.split(r"\. (?=[A-Z])", text)[0].rstrip(".").replace("{}", "{ }")
    sentence = sentence[0].lower() + sentence[1:] if re.match("[A-Z][a-z ]", sentence) else sentence
    return textwrap.shorten(sentence, 170, placeholder=" ...")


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
        "Green only if every obligor and default that was read is in a result, or counted under a "
        "reason. Amber too if bad rows were excluded, obligors repeat, or something was assumed.",
        _data,
        leads=True,
    )
]

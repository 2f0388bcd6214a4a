"""The check of the data: was every row used, and did anything have to be assumed?"""

from collections.abc import Iterator, Sequence

from ratingbook.errors import NotAssessed
from ratingbook.reading.account import OmissionKind
from ratingbook.reading.audit import NOT_USED, Audit, Doubt
from ratingbook.reading.headings import key
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind, Subject
from ratingbook.verdicts.finding import Area, Cause, Check, Gist, Section, Verdict
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, in_words, listing, sentence_case

_SETTLE = "Confirm or correct this reading of the data before relying on the other findings."
_LONGEST_GIST = 220
_ROLES_IN_WORDS = {
    "factors": "a factor",
    "exclude": "a ground for exclusion",
    "pd": "PD",
    "lgd": "LGD",
    "default": "default flag",
    "rated_on": "rating date",
    "defaulted_on": "default date",
    "proposed_grade": "grade before override",
}


def _data(results: Results) -> Iterator[Verdict]:
    if not results.audits:
        raise NotAssessed("needs a portfolio, a panel or a history.")
    if results.doubts:
        yield _in_doubt("settings", [], results.doubts)
    for audit in results.audits:
        account = [*audit.meaning, account_of(audit), *audit.notices]
        doubts = doubts_of(audit)
        if doubts:
            yield _in_doubt(audit.block, account, doubts)
        else:
            gist = Gist("Every row of the data is accounted for.")
            yield Verdict(
                Subject(Kind.INPUT, audit.block), Status.GREEN, " ".join(account), gist=gist
            )


def doubts_of(audit: Audit) -> list[Doubt]:
    """A ledger that does not add up, and then what was assumed in reading."""
    doubts = []
    for amount, noun in (("obligors", "obligor"), ("defaults", "default")):
        gap = audit.account.unaccounted.get(amount)
        if gap:
            fact = f"The account is out by {counted(gap, noun)}."
            doubts.append(Doubt(fact, "See tables/data_account.csv."))
    return [*doubts, *audit.doubts]


def _in_doubt(block: str, account: list[str], doubts: Sequence[Doubt]) -> Verdict:
    gist = doubts[0].fact
    if len(gist) > _LONGEST_GIST:
        gist = "The reading of the data rests on an assumption that is not yet confirmed."
    if len(doubts) == 2:
        gist += " One more point is open."
    elif len(doubts) > 2:
        gist += f" {sentence_case(in_words(len(doubts) - 1))} more points are open."
    return Verdict(
        Subject(Kind.INPUT, block),
        Status.AMBER,
        statement=" ".join([*account, *map(str, doubts)]),
        action=_SETTLE,
        gist=Gist(gist),
        brief=" ".join(doubt.fact for doubt in doubts),
    )


def reading_of(audit: Audit) -> list[str]:
    """How a table was read: what its rows and defaults are, and which columns were used."""
    is_used = audit.columns["role"] != NOT_USED
    roles = [_role(column.column, column.role) for column in audit.columns[is_used].itertuples()]
    sentences = [*audit.meaning, f"Columns used: {listing(roles, 30, quote=False)}."]
    if not is_used.all():
        sentences.append(f"Not used: {listing(audit.columns['column'][~is_used], 15)}.")
    return sentences


def _role(heading: str, role: str) -> str:
    words = _ROLES_IN_WORDS.get(role, role.replace("_", " "))
    if key(heading) in (key(role), key(words)):
        return f'"{heading}"'
    return f'"{heading}" as {words}'


def account_of(audit: Audit) -> str:
    """Where a table's rows went, in a sentence."""
    account = audit.account
    if not account.rows_left_out:
        return f"Every row of {audit.name} was used ({account.rows_read:,.0f})."
    used = account.used.rows
    verb = "was" if used == 1 else "were"
    clauses = [f"Of {counted(account.rows_read, 'row')} in {audit.name}, {used:,.0f} {verb} used"]
    for line in account.rows_left_out:
        if line.reason.kind is OmissionKind.FAULT:  # bad rows have a doubt of their own
            continue
        clause = f"{line.rows:,.0f} {line.reason.item}"
        if line.reason.noun:
            clause = counted(line.rows, line.reason.noun)
        if line.obligors > line.rows:
            clause += f" ({counted(line.obligors, 'obligor')})"
        clauses.append(clause)
    return f"{'; '.join(clauses)}."


CHECKS = [
    Check(
        name="data",
        title="Data",
        area=Area.DATA,
        cause=Cause("DATA", "Data quality"),
        section=Section("data", "data"),
        rule="Green if every obligor and default that was read is in a result, or counted under a "
        "reason. Amber if not, and also if faulty rows were excluded, obligors repeat, or the "
        "reading rests on an assumption.",
        judge=_data,
        leads=True,
    )
]

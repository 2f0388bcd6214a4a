"""Match a table's headings to the roles that the analyses need."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from ratingbook.errors import InputError
from ratingbook.wording import listing, suggestion

Roles = Mapping[str, Sequence[str]]


def _names(text: str) -> list[str]:
    return text.split(", ")


_GRADE = _names(
    "rating, rating grade, internal grade, internal rating, rating class, risk grade, risk rating, "
    "final grade, final rating, sub grade, credit rating, credit grade, ratingklasse, ratingnote"
)
_PD = _names(
    "probability of default, default probability, estimated pd, pd estimate, predicted pd, "
    "average pd, avg pd, mean pd, mid pd, assigned pd, grade pd, one year pd, 1y pd, pd 1y, "
    "expected default rate, "
    "ausfallwahrscheinlichkeit"
)
_OBLIGOR = _names(
    "obligor id, id, customer id, customer, customer number, borrower id, borrower, client id, "
    "counterparty id, counterparty, issuer id, issuer, cik, lei, kundennummer"
)
_OBLIGORS = _names(
    "number of obligors, no of obligors, num obligors, n obligors, obligor count, obligors "
    "count, # of obligors, n, count, "
    "borrowers, number of borrowers, customers, number of customers, accounts, number of accounts, "
    "loans, number of loans, anzahl, schuldner, anzahl schuldner, anzahl kreditnehmer"
)
_DEFAULTS = _names(
    "number of defaults, no of defaults, num defaults, n defaults, default count, bads, "
    "# of defaults, observed defaults, actual defaults, defaulters, ausfälle, anzahl ausfälle"
)
_PERIOD = _names(
    "year, cohort, cohort year, reporting date, reporting period, reference date, snapshot date, "
    "as of date, quarter, jahr, stichtag"
)
_EXPOSURE = _names("ead, exposure at default, exposure amount, outstanding")
_RATED_ON = _names("rating date, date of rating, date rated, ratingdatum")

ROLES: dict[str, Roles] = {
    "portfolio": {
        "grade": _GRADE,
        "score": _names("rating score, model score, credit score, risk score"),
        "pd": _PD,
        "default": _names(
            "default flag, default indicator, default status, defaulted, is default, bad, bad "
            "flag, "
            "good/bad, outcome, ausfall, ausgefallen"
        ),
        "obligors": _OBLIGORS,
        "defaults": _DEFAULTS,
        "obligor": _OBLIGOR,
        "period": _PERIOD,
        "segment": _names("portfolio segment, business segment, sub portfolio"),
        "exposure": _EXPOSURE,
        "proposed_grade": _names(
            "proposed rating, model grade, model rating, grade before override, rating before "
            "override"
        ),
        "override_reason": _names("reason for override"),
        "challenger": _names(
            "challenger score, challenger grade, challenger rating, challenger pd"
        ),
        "next_grade": _names("next rating, grade next year, rating next year"),
        "external_rating": _names("agency rating, external grade"),
        "rated_on": _RATED_ON,
        "defaulted_on": _names("default date, date of default, ausfalldatum"),
    },
    "panel": {
        "obligor": _OBLIGOR,
        "rater": _names("rating agency, agency, bank, lender, rating source"),
        "pd": _PD,
        "rating": ["grade", *_GRADE[1:]],
        "rated_on": [*_RATED_ON, "date"],
        "exposure": _EXPOSURE,
    },
    "history": {
        "period": [*_PERIOD, "date"],
        "obligors": _OBLIGORS,
        "defaults": _DEFAULTS,
        "default_rate": _names("observed default rate, actual default rate, odr, ausfallrate"),
        "grade": _GRADE,
    },
    "scale": {"grade": _GRADE, "pd": _PD},
}
ANY: Roles = {role: names for roles in ROLES.values() for role, names in roles.items()}

_PERCENT = re.compile(r"%|(?<![a-z])(in[ _])?(per ?cent|prozent|pct)(?![a-z])", re.IGNORECASE)
_BASIS_POINTS = re.compile(r"(?<![a-z])(in[ _])?(bps?|basis points)(?![a-z])", re.IGNORECASE)
_ASIDE = re.compile(r"[(\[][^)\]]*[)\]]|^\s*\d+[.)]?\s|\bin\s*$")
_SCALED = re.compile(r"000|thousand|million|tsd|mio|‰|mille", re.IGNORECASE)


def key(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def unit(heading: str) -> str | None:
    """The unit that a heading states.

    >>> unit("PD (%)"), unit("pd_bp"), unit("PD")
    ('percent', 'bp', None)
    """
    return (
        "percent" if _PERCENT.search(heading) else "bp" if _BASIS_POINTS.search(heading) else None
    )


def candidates(headings: Sequence[str], roles: Roles) -> dict[str, list[int]]:
    """For each role, the positions of the headings that could play it."""
    return _candidates(headings, _by_name(roles))


def _by_name(roles: Roles) -> dict[str, str]:
    return {key(name): role for role, names in roles.items() for name in (role, *names)}


def _candidates(headings: Sequence[str], by_name: Mapping[str, str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        bare = _ASIDE.sub("", _BASIS_POINTS.sub("", _PERCENT.sub("", heading[:200])))
        role = by_name.get(key(heading)) or by_name.get(key(bare))
        # "Defaults (%)" and "Obligors (000)" are not counts.
        if unit(heading) and role not in ("pd", "default_rate", "challenger"):
            continue
        if role and (role == "exposure" or not _SCALED.search(heading)):
            found.setdefault(role, []).append(position)
    return found


def find(name: str, headings: Sequence[str], setting: str, table: str) -> int:
    """The position of a heading that the user named."""
    exact = [position for position, heading in enumerate(headings) if heading == name]
    loose = [position for position, heading in enumerate(headings) if key(heading) == key(name)]
    positions = exact or (loose if key(name) else [])
    if not positions:
        hint = suggestion(name, filter(None, headings))
        raise InputError(f'{setting} names "{name}", but {table} has no such column. {hint}')
    if len(positions) > 1:
        raise InputError(f'{table} has {len(positions)} columns called "{name}". Rename one.')
    return positions[0]


def match(
    headings: Sequence[str], roles: Roles, given: Mapping[str, str | None], block: str, table: str
) -> dict[str, int]:
    """The position of each role's column. Two candidates for a role are an error."""
    for role in given:
        if role not in roles:
            raise InputError(f'{block}.columns: unknown role "{role}". {suggestion(role, roles)}')
    matched = {
        role: find(name, headings, f"{block}.columns.{role}", table)
        for role, name in given.items()
        if name is not None
    }
    taken, doubts = set(matched.values()), []
    for role, positions in candidates(headings, roles).items():
        free = [position for position in positions if position not in taken]
        if role in given or not free:
            continue
        matched[role] = free[0]
        if len(free) > 1:
            doubts.append(
                f"{table}: the columns {listing(headings[p] for p in free)} could each be the "
                f"{role}. Name the right one in bank.yml as {block}.columns.{role}, or rename "
                "the others."
            )
    if doubts:
        raise InputError("\n".join(doubts))
    return {role: matched[role] for role in roles if role in matched}


def header_position(rows: Iterable[Sequence[str]], roles: Roles) -> tuple[int, int]:
    """Which row holds the headings, and how many of them are recognised.

    A title such as "Year, 2024" may hold a known word too, so only rows about as wide as the
    table are considered, unless a narrower one is recognised twice over.
    """
    rows, by_name = list(rows), _by_name(roles)
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    filled = sorted(width for width in widths if width)
    usual = filled[len(filled) * 3 // 4] if filled else 0
    best, most = next((i for i, width in enumerate(widths) if width and width >= usual), 0), 0
    for position, row in enumerate(rows):
        score = len(_candidates([cell for cell in row if not _is_number(cell)], by_name))
        if score > most and (score > 1 or (widths[position] >= usual and position <= best)):
            best, most = position, score
    return best, most


def _is_number(cell: str) -> bool:
    return not any(map(str.isalpha, cell))

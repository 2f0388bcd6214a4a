"""Settle the roles that headings alone leave open, from the table's contents."""

from typing import NamedTuple

from ratingbook.bank.columns import arithmetic
from ratingbook.bank.columns.unused import orders_the_pds
from ratingbook.reading.one_pass import Reading
from ratingbook.reading.preview import Preview
from ratingbook.wording import listing


class Settled(NamedTuple):
    """Each role's column, and what the reader should know of how that was found."""

    roles: dict[str, int]
    notices: list[str]

    def apply(self, reading: Reading) -> None:
        reading.roles = dict(self.roles)
        reading.notices += self.notices


def settle_roles(preview: Preview) -> Settled:
    reading = preview.reading
    roles = dict(reading.roles)
    notices = []
    has_counts = "obligors" in roles or _counts_survivors(preview)
    if "obligors" in roles or not has_counts:
        roles.pop("survivors", None)
    elif "default" in roles and "defaults" not in roles:
        roles["defaults"] = roles.pop("default")

    proof = arithmetic.prove_counts(preview) if _may_hold_counts(reading, roles) else None
    if proof:
        roles = {role: x for role, x in roles.items() if x not in proof.roles.values()}
        roles |= proof.roles
        names = reading.table.headings
        proven = [f'"{names[position]}" as the {role}' for role, position in proof.roles.items()]
        notices.append(f"The run read {listing(proven, quote=False)}, since {proof.evidence}.")
        has_counts = True
    if "obligor" in reading.resembled and has_counts:
        del roles["obligor"]
    if "grade" in reading.resembled and not has_counts and not _is_the_rating(preview):
        del roles["grade"]
    return Settled(roles, notices)


def _counts_survivors(preview: Preview) -> bool:
    """Beside single obligors, "Good" is a flag."""
    reading = preview.reading
    if "survivors" not in reading or not ("defaults" in reading or "default" in reading):
        return False
    if "survivors" in reading.source.columns:
        return True
    survivors = preview.values(reading.roles["survivors"]).texts
    return any(text[0].isdecimal() and text not in ("0", "1") for text in survivors)


def _may_hold_counts(reading: Reading, roles: dict[str, int]) -> bool:
    """Whether the obligors or the defaults lack a column, and the user has left that open."""
    is_declared = {"obligors", "survivors"} & reading.source.columns.keys()
    if is_declared or not reading.unused or {"obligor", "survivors", "obligors"} & roles.keys():
        return False
    return bool({"defaults", "default", "default_rate"} & roles.keys())


def _is_the_rating(preview: Preview) -> bool:
    """A "Pool" of single obligors may be a securitisation's, and a "Band" one of a score."""
    reading = preview.reading
    if "score" in reading:
        return False
    if "pd" not in reading:
        return True
    return orders_the_pds(preview, reading.roles["grade"])

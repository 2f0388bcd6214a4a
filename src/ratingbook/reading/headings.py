"""Match a table's headings to the roles that a caller looks for."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import NamedTuple

from ratingbook.errors import InputError
from ratingbook.reading.names import is_a_period
from ratingbook.wording import listing, suggestion

Roles = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Lexicon:
    """What a caller looks for in a table.

    Attributes
    ----------
    names
        For each role, the headings that it goes by besides its own name.
    with_unit
        The roles whose heading may state percent or basis points.
    scaled
        The roles whose heading may state thousands or millions.
    amounts
        The roles that add up over rows, so that a cell merged over several counts only once.
    names_total
        Whether a cell's text calls its row a total.
    lacks_period
        Whether a table with these headings would take its periods from the names of its parts.
    optional
        The roles that never stop a run. They stay without a column if several could play them.
    resembling
        For some roles, a pattern for the `key` of a heading that serves if none has their name.
    """

    names: Roles
    with_unit: Collection[str]
    scaled: Collection[str]
    amounts: Collection[str]
    names_total: Callable[[str], bool]
    lacks_period: Callable[[Sequence[str]], bool]
    optional: Collection[str] = ()
    resembling: Mapping[str, str] = field(default_factory=dict)

    def including(self, given: Mapping[str, str | None]) -> "Lexicon":
        """The same, with the headings that the user gave for some roles."""
        names = {role: [*known, given.get(role) or role] for role, known in self.names.items()}
        return replace(self, names=names)

    def named(self, heading: str) -> str | None:
        """The role that has this heading among its names."""
        return self.by_key.get(key(heading)) or self.by_key.get(key(_bare(heading)))

    def resembled(self, heading: str) -> str | None:
        bare = key(_bare(heading))
        return next(
            (x for x, pattern in self.resembling.items() if re.fullmatch(pattern, bare)), None
        )

    @cached_property
    def by_key(self) -> dict[str, str]:
        """The role of each known heading, under its `key`."""
        return {key(name): role for role, known in self.names.items() for name in (role, *known)}


class Header(NamedTuple):
    """Which row holds the headings, counted from 0, and how many of them are recognised."""

    position: int
    recognised: int


_PERCENT = re.compile(r"%|(?<![a-z])(in[ _])?(per ?cent|prozent|pct)(?![a-z])", re.IGNORECASE)
_BASIS_POINTS = re.compile(r"(?<![a-z])(in[ _])?(bps?|basis points)(?![a-z])", re.IGNORECASE)
_ASIDE = re.compile(r"[(\[][^)\]]*[)\]]|^\s*\d+[.)]?\s|\bin\s*$")
_YEAR = re.compile(r"(19|20)\d\d")
_SCALED = re.compile(r"000|thousand|million|tsd|mio|‰|mille", re.IGNORECASE)


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def unit(heading: str) -> str | None:
    """The unit that a heading states.

    >>> unit("PD (%)"), unit("pd_bp"), unit("PD")
    ('percent', 'bp', None)
    """
    if _PERCENT.search(heading):
        return "percent"
    return "bp" if _BASIS_POINTS.search(heading) else None


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings of one heading state the same unit, or none."""
    return (unit(first), "‰" in first) == (unit(second), "‰" in second)


def candidates(headings: Sequence[str], lexicon: Lexicon) -> dict[str, list[int]]:
    """For each role, the positions of the headings that could play it."""
    named: dict[str, list[int]] = {}
    resembled: dict[str, list[int]] = {}
    for position, heading in enumerate(headings):
        name = lexicon.named(heading)
        role = name or lexicon.resembled(heading)
        # A heading that adds "(%)" or "(000)" no longer names a count.
        if role is None or (unit(heading) and role not in lexicon.with_unit):
            continue
        if role in lexicon.scaled or not _SCALED.search(heading):
            (named if name else resembled).setdefault(role, []).append(position)
    return {role: places for role, places in resembled.items() if len(places) == 1} | named


def _bare(heading: str) -> str:
    """Without its unit, its number and what stands in brackets."""
    return _ASIDE.sub("", _BASIS_POINTS.sub("", _PERCENT.sub("", heading[:200])))


def plays(heading: str, roles: Collection[str], lexicon: Lexicon) -> bool:
    """Whether a heading could play one of these roles."""
    return any(role in roles for role in candidates([heading], lexicon))


def amounts(headings: Sequence[str], lexicon: Lexicon, given: Mapping[str, str | None]) -> set[int]:
    """The positions of the columns that add up over rows."""
    named = {key(name): role for role, name in given.items() if name}
    return {
        position
        for position, heading in enumerate(headings)
        if named.get(key(heading)) in lexicon.amounts
        or plays(_YEAR.sub("", heading), lexicon.amounts, lexicon)
    }


def percent_in_doubt(where: str, block: str) -> InputError:
    return InputError(
        f"{where}: Excel stores 1.2% as 0.012, "
        "and these cells' formats do not settle which is meant. "
        f"Set {block}.pd_unit to fraction or percent."
    )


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
    headings: Sequence[str],
    lexicon: Lexicon,
    given: Mapping[str, str | None],
    block: str,
    table: str,
) -> dict[str, int]:
    """The position of each role's column. Two candidates for a role are an error."""
    roles = lexicon.names
    for role in given:
        if role not in roles:
            raise InputError(f'{block}.columns: unknown role "{role}". {suggestion(role, roles)}')
    matched = {
        role: find(name, headings, f"{block}.columns.{role}", table)
        for role, name in given.items()
        if name is not None
    }
    taken = set(matched.values())
    doubts = []
    for role, positions in candidates(headings, lexicon).items():
        free = [position for position in positions if position not in taken]
        if role in given or not free or (len(free) > 1 and role in lexicon.optional):
            continue
        matched[role] = free[0]
        if len(free) > 1:
            doubts.append(
                f"{table}: the columns {listing(headings[p] for p in free)} "
                f"could each be the {role}. "
                f"Name the right one in bank.yml as {block}.columns.{role}, "
                "or rename the others."
            )
    if doubts:
        raise InputError("\n".join(doubts))
    return {role: matched[role] for role in roles if role in matched}


def find_header(rows: Iterable[Sequence[str]], lexicon: Lexicon) -> Header:
    """Find the row of headings among a table's first rows.

    A title such as "Year, 2024" may hold a known word too, so only rows about as wide as the
    table are considered, unless a narrower one is recognised twice over.
    """
    rows = list(rows)
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    filled = sorted(width for width in widths if width)
    usual = filled[len(filled) * 3 // 4] if filled else 0
    best = next((i for i, width in enumerate(widths) if width and width >= usual), 0)
    most = 0
    for position, row in enumerate(rows):
        score = len(candidates([cell for cell in row if not _is_number(cell)], lexicon))
        if score > most and (score > 1 or (widths[position] >= usual and position <= best)):
            best = position
            most = score
    if (
        best
        and not most
        and widths[best - 1] == widths[best] - 1 > 1
        and not rows[best - 1][0].strip()
    ):
        best -= 1  # a matrix leaves its corner empty
    return Header(best, most)


def in_two_rows(
    rows: Sequence[Sequence[str]], position: int, lexicon: Lexicon
) -> tuple[list[str], int] | None:
    """Headings whose periods stand above or below their measures, and their upper row's position.

    An upper cell reaches to the right until the next one.
    """
    for top in range(max(position - 1, 0), min(position + 1, len(rows) - 1)):
        names = []
        spanning = ""
        paired = 0
        if all(x.strip() for x in rows[top]) and len(set(rows[top])) == len(rows[top]):
            continue  # whole headings, above counts that look like years
        for upper, lower in zip_longest(rows[top], rows[top + 1], fillvalue=""):
            upper = upper.strip()
            lower = lower.strip()
            spanning = upper or spanning
            pairs = (spanning, lower), (lower, spanning)
            fits = any(plays(x, _measures(lexicon), lexicon) and is_a_period(y) for x, y in pairs)
            names.append(f"{spanning} {lower}" if fits else lower or upper)
            paired += fits
        if paired > 1 and len(set(filter(None, names))) > paired:
            return names, top
    return None


def _measures(lexicon: Lexicon) -> set[str]:
    return {*lexicon.amounts, *lexicon.with_unit}


def _is_number(cell: str) -> bool:
    return not any(map(str.isalpha, cell))

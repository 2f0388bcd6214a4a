"""Several files or sheets as one table."""

import glob
import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from ratingbook.errors import InputError
from ratingbook.methods._checks import Array
from ratingbook.reading import headings
from ratingbook.reading.table import Chunk, Table
from ratingbook.wording import listing

NAMED_PERIOD = "Period (from the name)"

_STRIDE = 10**10  # a row's number, after that of its part
_PART_OF_YEAR = (
    r"(?:q[1-4]|h[12]|jan(?:uary?)?|feb(?:ruary?)?|mar(?:ch)?|märz|apr(?:il)?|ma[yi]|ju[nl][eiy]?"
    r"|aug(?:ust)?|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_MONTH, _DAY = r"(?:0[1-9]|1[0-2])", r"[0-3]\d"
_PERIOD = re.compile(
    rf"(?<!\d)(?:(?<![a-z])(?:(?:{_DAY}[-_. ]?)?{_PART_OF_YEAR}[-_ ]?"
    rf"|(?:{_DAY}[-_.]{_DAY}|{_MONTH})[-_.])(?:19|20)\d\d"
    rf"|(?:q[1-4][-_ ]?)?(?:19|20)\d\d"
    rf"(?:[-_ ]?{_PART_OF_YEAR}(?![a-z])|[-_.]?[01]\d(?:[-_.]?{_DAY})?)?)(?!\d)",
    re.IGNORECASE,
)
_LIKE_A_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|fy.?\d\d", re.IGNORECASE)


class Part(NamedTuple):
    """One table of a stack, and the values that its name or its folders give to every row."""

    name: str
    table: Table
    constants: dict[str, str | None]


def is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?]", str(path))) and not path.exists()


def matching(pattern: Path) -> list[Path]:
    """The files of a pattern with * or ?, without the lock files that Excel leaves."""
    found = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207 - it may be absolute
    paths = [path for path in map(Path, sorted(found)) if not path.name.startswith("~$")]
    if not paths:
        raise InputError(f"No file matches {pattern}. Check the pattern.")
    return paths


def parquet_parts(folder: Path) -> dict[Path, dict[str, str | None]]:
    """The files of a folder as Spark writes it, each with the values of its partition."""
    if (folder / "_delta_log").exists() or (folder / "metadata").is_dir():
        raise InputError(
            f"{folder.name} is a Delta or Iceberg table, whose files include deleted rows. "
            "Export it as plain Parquet."
        )
    parts: dict[Path, dict[str, str | None]] = {}
    for path in sorted(folder.rglob("*")):
        steps = path.relative_to(folder).parts
        if path.is_file() and not any(x.startswith(("_", ".")) and "=" not in x for x in steps):
            with path.open("rb") as file:
                if file.read(4) != b"PAR1":
                    raise InputError(
                        f"{folder} is a folder, and {path.name} in it is not Parquet. "
                        "Name one file, such as bank.yml, or a pattern such as 20*.csv."
                    )
            pairs = (map(unquote, step.split("=", 1)) for step in steps[:-1] if "=" in step)
            parts[path] = {x: None if y == "__HIVE_DEFAULT_PARTITION__" else y for x, y in pairs}
    if not parts:
        raise InputError(f"{folder} is a folder without Parquet files. Name the file to read.")
    return parts


def period_in(name: str) -> str | None:
    """The one year, quarter, month or date that a name holds.

    >>> period_in("ratings_2024-06.csv"), period_in("Obligors 2023"), period_in("2023 vs 2024")
    ('2024-06', '2023', None)
    >>> period_in("Jun 2024.csv"), period_in("book_03_2024"), period_in("2024 market")
    ('Jun 2024', '03-2024', '2024')
    """
    found = set(_PERIOD.findall(name))
    return found.pop().replace("_", "-") if len(found) == 1 else None


class Stack(Table):
    """Columns are matched by their headings, whatever their order."""

    def __init__(self, name: str, parts: Sequence[Part], lexicon: headings.Lexicon) -> None:
        names = [*parts[0].table.headings, *parts[0].constants]
        keys = set(map(headings.key, names))
        for part in parts[1:]:
            own = [*part.table.headings, *part.constants]
            _check_roles(parts[0], part, lexicon)
            names += [x for x in own if headings.key(x) not in keys]
            keys |= set(map(headings.key, own))
        periods = [period_in(part.name) for part in parts]
        by_name = all(periods) and len(set(periods)) > 1 and lexicon.lacks_period(names)
        if by_name:
            names.append(NAMED_PERIOD)
            parts = [
                part._replace(constants=part.constants | {NAMED_PERIOD: period})
                for part, period in zip(parts, periods, strict=True)
            ]
        super().__init__(name, names, None)
        self._parts, self.delimiter = parts, parts[0].table.delimiter
        self.facts.append(f"Read as one table: {listing((x.name for x in parts), most=24)}.")
        years = {tuple(_LIKE_A_YEAR.findall(x.name)) for x in parts if not x.constants}
        if len(years) > 1 and lexicon.lacks_period(names):
            self.warnings.append(
                "The names seem to hold different years, but do not give one period each, so all "
                "rows count as one period. Put just the period in each name, as in book_2024.csv, "
                "or add a period column."
            )

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        for number, part in enumerate(self._parts):
            names = {p: self.headings[p] for p in positions}
            own = {p: self._find(p, part) for p in positions if names[p] not in part.constants}
            part.table.spare = frozenset(place for p, place in own.items() if p in self.spare)
            for chunk in part.table.chunks(sorted(set(own.values())) or [0]):
                columns = {p: chunk.columns[place] for p, place in own.items()}
                for p in names.keys() - own.keys():
                    value = pa.scalar(part.constants[names[p]], pa.string())
                    columns[p] = pa.repeat(value, len(chunk.rows))
                yield Chunk(chunk.rows + number * _STRIDE, columns)
            self.empty_rows += part.table.empty_rows
            self.note_rows += part.table.note_rows
            self.facts += [f"{part.name}: {text}" for text in part.table.facts]
            self.warnings += [f"{part.name}: {text}" for text in part.table.warnings]

    def places(self, rows: Array) -> tuple[Array, Array]:
        return np.array([part.name for part in self._parts])[rows // _STRIDE], rows % _STRIDE

    def sha256(self) -> str:
        """The hash of the parts' hashes, each on a line."""
        files = {part.table.path: part for part in self._parts}
        hashes: dict[str, str] = {}
        for part in files.values():
            digest = part.table.sha256()
            if digest in hashes and not part.constants.keys() - {NAMED_PERIOD}:
                self.warnings.append(f"{part.name} is a copy of {hashes[digest]}. Both were read.")
            hashes[digest] = part.name
            self.hashes.append((part.table.name if len(files) == 1 else part.name, digest))
        return hashlib.sha256("".join(f"{x}\n" for _, x in self.hashes).encode()).hexdigest()

    def _find(self, position: int, part: Part) -> int:
        heading = self.headings[position]
        if part.table.headings == self._parts[0].table.headings and heading in part.table.headings:
            return position
        setting = f"{self.name} is read as one table, and needs the same columns throughout: it"
        place = headings.find(heading, part.table.headings, setting, part.name)
        if not headings.same_unit(heading, own := part.table.headings[place]):
            raise InputError(
                f'{part.name} has "{own}" where {self._parts[0].name} has "{heading}". '
                "They are read as one table, so give both the same unit and heading."
            )
        return place


def _check_roles(first: Part, other: Part, lexicon: headings.Lexicon) -> None:
    """Stop if two parts have different names for the same column."""
    if first.table.headings == other.table.headings:
        return
    ours, theirs = (
        {
            role: [names[p] for p in places]
            for role, places in headings.candidates(names, lexicon).items()
        }
        for names in (first.table.headings, other.table.headings)
    )
    for role in (role for role in ours if role in theirs):
        if set(map(headings.key, ours[role])).isdisjoint(map(headings.key, theirs[role])):
            raise InputError(
                f"{other.name} has {listing(theirs[role])} where {first.name} has "
                f"{listing(ours[role])}. They are read as one table, so give both the same heading."
            )

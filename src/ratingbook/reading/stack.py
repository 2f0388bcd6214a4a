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
from ratingbook.methods.core.checks import Array
from ratingbook.reading import headings
from ratingbook.reading.audit import Doubt
from ratingbook.reading.names import as_given, periods_of
from ratingbook.reading.options import Source
from ratingbook.reading.table import Chunk, Table
from ratingbook.wording import listing

NAMED_PERIOD = "Period (from the name)"

_STRIDE = 10**10  # a row's number, after that of its part
_ENDING = re.compile(
    r"\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet|dta|sav|xpt|sas7bdat)\b", re.IGNORECASE
)


class Part(NamedTuple):
    """One table of a stack, and the values that its name or its folders give to every row."""

    name: str
    table: Table
    constants: dict[str, str | None]
    folder: str = ""


def is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?]", str(path))) and not path.exists()


def matching(pattern: Path) -> list[Path]:
    """The files of a pattern with * or ?, without the lock files that Excel leaves."""
    matches = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207 - it may be absolute
    paths = [path for path in map(Path, sorted(matches)) if not path.name.startswith("~$")]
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


class Stack(Table):
    """Columns are matched by their headings, whatever their order."""

    def __init__(
        self,
        name: str,
        parts: Sequence[Part],
        lexicon: headings.Lexicon,
        source: Source,
        block: str,
    ) -> None:
        names = [*parts[0].table.headings, *parts[0].constants]
        keys = set(map(headings.key, names))
        for part in parts[1:]:
            own = [*part.table.headings, *part.constants]
            _check_roles(parts[0], part, lexicon)
            names += [x for x in own if headings.key(x) not in keys]
            keys |= set(map(headings.key, own))
        periods: list[str] | None = None
        doubt: Doubt | None = None
        self._refusal = ""
        try:
            periods, doubt = _periods(parts, names, lexicon, source, f"{block}.file_periods")
        except (
            InputError
        ) as error:  # only once rows are read: the headings may be all that is wanted
            self._refusal = str(error)
        if periods:
            names.append(NAMED_PERIOD)
            parts = [
                part._replace(constants=part.constants | {NAMED_PERIOD: period})
                for part, period in zip(parts, periods, strict=True)
            ]
        super().__init__(name, names, None)
        self._parts = parts
        self.delimiter = parts[0].table.delimiter
        self.facts.append(f"Read as one table: {listing((x.name for x in parts), most=24)}.")
        if doubt:
            self.doubts.append(doubt)
        if periods:
            read = dict(zip((x.name for x in parts), periods, strict=True))
            pairs = (f"{x} as {y}" for x, y in read.items())
            self.facts.append(
                f"The periods were taken from the names: {listing(pairs, most=24, quote=False)}."
            )

    def chunks(self, positions: Sequence[int]) -> Iterator[Chunk]:
        if self._refusal:
            raise InputError(self._refusal)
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
            self.doubts += [Doubt(f"{part.name}: {x.fact}", x.remedy) for x in part.table.doubts]

    def places(self, rows: Array) -> tuple[Array, Array]:
        return np.array([part.name for part in self._parts])[rows // _STRIDE], rows % _STRIDE

    def sha256(self) -> str:
        """The hash of the parts' hashes, each on a line."""
        files = {part.table.path: part for part in self._parts}
        hashes: dict[str, str] = {}
        for part in files.values():
            digest = part.table.sha256()
            if digest in hashes and not part.constants.keys() - {NAMED_PERIOD}:
                self.doubts.append(
                    Doubt(f"{part.name} is a copy of {hashes[digest]}. Both were read.")
                )
            hashes[digest] = part.name
            self.hashes.append((part.table.name if len(files) == 1 else part.name, digest))
        return hashlib.sha256("".join(f"{x}\n" for _, x in self.hashes).encode()).hexdigest()

    def _find(self, position: int, part: Part) -> int:
        heading = self.headings[position]
        if part.table.headings == self._parts[0].table.headings and heading in part.table.headings:
            return position
        setting = f"{self.name} is read as one table, and needs the same columns throughout: it"
        place = headings.find(heading, part.table.headings, setting, part.name)
        own = part.table.headings[place]
        if not headings.same_unit(heading, own):
            raise InputError(
                f'{part.name} has "{own}" where {self._parts[0].name} has "{heading}". '
                "They are read as one table, so give both the same unit and heading."
            )
        return place


def _periods(
    parts: Sequence[Part],
    columns: list[str],
    lexicon: headings.Lexicon,
    source: Source,
    setting: str,
) -> tuple[list[str] | None, Doubt | None]:
    """Each part's period, if the rows do not give theirs, and any doubt."""
    if isinstance(source.file_periods, dict):
        return as_given([x.name for x in parts], source.file_periods, setting), None
    named = "period" in source.columns or getattr(source, "rows", None) in ("events", "snapshots")
    roles = [role for role, heading in source.columns.items() if heading]
    if source.file_periods or named or not lexicon.lacks_period([*columns, *roles]):
        return None, None

    def telling(part: Part) -> str:
        """The files of a Parquet folder go by that folder, and by partitions that have no role."""
        if not part.folder:
            return _ENDING.sub("", part.name)
        loose = [
            y or "" for x, y in part.constants.items() if not headings.candidates([x], lexicon)
        ]
        return " ".join([part.folder, *loose])

    return periods_of([telling(x) for x in parts], setting)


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

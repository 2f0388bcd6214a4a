"""The markup of an xlsx workbook, from one pass over each sheet's XML.

Names are taken without their namespaces, which differ in Strict and third-party files.
"""

import posixpath
import zipfile
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from ratingbook.reading.formats.markup import Cell, Markup, Show, number_format

_BUILT_IN = {"9": "0%", "10": "0.00%", "67": "0%", "68": "0.00%"}
_TRUE = ("1", "true")


def read_markup(path: Path, sheet: int) -> Markup | None:
    """The markup of the sheet at this position, or None if the archive is no xlsx workbook."""
    with zipfile.ZipFile(path) as archive:
        package = _Package(archive)
        main = package.links("").get("officeDocument", "xl/workbook.xml")
        if not main.endswith(".xml") or main not in package.parts:
            return None
        book = package.tree(main)
        links = package.links(main)
        attributes = book.findall("{*}sheets/{*}sheet")[sheet].attrib
        link = next(value for name, value in attributes.items() if name.endswith("}id"))
        scan = _Scan(_formats(package.tree(links.get("styles", "xl/styles.xml"))))
        with archive.open(package.parts[links[link]]) as part:
            scan.parser.ParseFile(part)
        asks = any(x.get("fullCalcOnLoad") in _TRUE for x in book.iterfind("{*}calcPr"))
        # Excel records the order in which it calculated. LibreOffice calculates without doing so.
        program = package.tree("docprops/app.xml").findtext("{*}Application", "")
        return scan.finish(
            calculated=not asks and ("calcChain" in links or "LibreOffice" in program)
        )


class _Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self.parts = {_plain(entry.filename): entry for entry in archive.infolist()}

    def tree(self, name: str) -> ElementTree.Element:
        text = self._archive.read(self.parts[name]) if name in self.parts else b""
        return ElementTree.fromstring(text.strip() or b"<absent/>")

    def links(self, name: str) -> dict[str, str]:
        """The parts to which a part refers, by the link's identifier and by its kind."""
        folder, file = posixpath.split(name)
        targets = {}
        for link in self.tree(posixpath.join(folder, "_rels", f"{file}.rels")):
            target = _plain(posixpath.join(folder, link.get("Target", "")))
            if target not in self.parts:  # some writers start from the root without saying so
                target = _plain(link.get("Target", ""))
            targets[link.get("Id", "")] = targets[link.get("Type", "").rpartition("/")[2]] = target
        return targets


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _formats(styles: ElementTree.Element) -> dict[str, Show | None]:
    """The number format of each cell style."""
    codes = _BUILT_IN | {
        x.get("numFmtId", ""): x.get("formatCode", "")
        for x in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    shows = {number: number_format(code) for number, code in codes.items()}
    return {
        str(index): shows.get(style.get("numFmtId", ""))
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


@cache
def _column(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError(f'"{letters[:20]}" is no column')
    return sum((ord(x) - 64) * 26**i for i, x in enumerate(letters.upper()[::-1])) - 1


class _Scan:
    """Reads a sheet's XML. Text is collected only for errors and formulas, which keeps it fast."""

    def __init__(self, formats: dict[str, Show | None]) -> None:
        self._formats = formats
        self._markup = Markup()
        self._row = self._column = -1
        self._cell: dict[str, str] | None = None
        self._noted = False
        self._texts: dict[str, str] | None = None
        self._inside = ""
        self._zeros: dict[Cell, str] = {}
        self._columns_with_results: set[int] = set()
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def finish(self, *, calculated: bool) -> Markup:
        if not calculated and not self._columns_with_results:
            self._markup.uncalculated |= self._zeros
        elif not calculated:
            columns = {column for _, column in self._zeros}
            self._markup.zero_columns = columns - self._columns_with_results
        return self._markup

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if ":" in name:
            name = name.rpartition(":")[2]
        if name == "c":
            self._cell = attributes
            self._noted = False
            place = attributes.get("r")
            if place:
                letters = place.rstrip("0123456789")
                self._row = int(place[len(letters) :]) - 1
                self._column = _column(letters)
            else:
                self._column += 1
        elif name in ("v", "is", "f") and self._cell is not None:
            cell = self._cell
            if not self._noted:
                self._noted = True
                self._markup.add(self._row, self._column, self._formats.get(cell.get("s", "0")))
            if self._texts is None and (name == "f" or cell.get("t") == "e"):
                self._texts = {}
                self.parser.CharacterDataHandler = self._text
                self.parser.EndElementHandler = self._end
            if self._texts is not None:
                self._inside = name
                self._texts[name] = ""
        elif name == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self._markup.hidden_rows.add(self._row)
        elif name == "extLst":  # its rules have formulas too
            self._cell = None

    def _text(self, text: str) -> None:
        assert self._texts is not None
        self._texts[self._inside] += text

    def _end(self, name: str) -> None:
        if name.rpartition(":")[2] != "c":
            return
        assert self._texts is not None and self._cell is not None
        texts = self._texts
        kind = self._cell.get("t")
        place = (self._row, self._column)
        self._texts = self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
        value = texts.get("v", "").strip()
        if kind == "e" and value:
            self._markup.errors[place] = value
        if "f" not in texts:
            return
        if not (value or "is" in texts or (kind == "str" and "v" in texts)):
            self._markup.uncalculated[place] = texts["f"]
        elif value in ("0", "0.0") and kind != "s":
            self._zeros[place] = texts["f"]
        else:
            self._columns_with_results.add(self._column)

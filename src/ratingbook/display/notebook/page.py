"""What a notebook calls to show its results. Every argument is shown as text, never as markup."""

import os
import pickle
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from ratingbook.api import changed_study, inputs_of
from ratingbook.display import formats, markup
from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import (
    Block,
    Document,
    Paragraph,
    Picture,
    Result,
    Run,
    Table,
    Text,
    badge,
    bold,
    faint,
    plain,
    text,
)
from ratingbook.display.formats import Kind
from ratingbook.display.forms import Part
from ratingbook.display.markup import Html, tag
from ratingbook.display.notebook import sources
from ratingbook.errors import InputError, NotAssessed
from ratingbook.settings.yaml_text import parse_yaml
from ratingbook.study.analysis import one_row
from ratingbook.study.results import Results
from ratingbook.topics import CHAPTERS
from ratingbook.verdicts import catalogue
from ratingbook.verdicts.finding import NO_ACTION
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, suggestion

HANDOVER = "RATINGBOOK_REPORT"
"""A build sets this variable to the file in which it left the computed report for its kernels."""

OWN_BUILD = "RATINGBOOK_OWN_BUILD"
"""A bank's build sets this variable too, so that its boxes stand open."""

_MOST_ROWS = 120
_WIDEST_MATRIX = 14
_NOTHING = ("0", "0.0%", formats.EMPTY)
_SENTENCE, _CAPTION = len(Status), len(Status) + 1  # as a box's line, they follow any status


class Page:
    """One notebook's output. It numbers the figures and tables, and knows what was changed.

    `namespace` is the notebook's globals, right after its parameters cell.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._changed = _check_parameters(name, namespace)
        self._name, self._bank, self._settings = name, namespace["bank"], namespace["settings"]
        if name == sources.CASE and (self._bank or self._settings):
            raise InputError("This chapter validates the demo bank. Leave bank and settings empty.")
        self.document = Document(name, prefix=f"{sources.number(name)}.")
        self._parts: list[Html] | None = None
        self._folds = not (self._bank or os.environ.get(OWN_BUILD))
        self._gists: list[tuple[int, Html]] = []

    @cached_property
    def report(self) -> Report:
        if not (self._bank or self._settings) and (handover := os.environ.get(HANDOVER)):
            return pickle.loads(Path(handover).read_bytes())
        return Report(
            inputs_of(changed_study(self._bank, self._settings, "The parameter settings"))
        )

    @property
    def results(self) -> Results:
        return self.report.results

    def banner(self) -> None:
        """Say whose data the page shows."""
        if self.results.bank.synthetic:
            text = (
                "Synthetic data. The portfolio on this page is made up, "
                "and describes no real bank or obligor."
            )
            self.show(tag("p", text, cls="rb-banner rb-synthetic"))
        else:
            self.show(tag("p", self.results.title, cls="rb-banner"))
        if self._changed:
            text = (
                "Changed for the worked examples alone: "
                f"{listing(sorted(self._changed), quote=False)}. "
                "The portfolio's results follow the parameter settings, or bank.yml."
            )
            self.show(tag("p", text, cls="rb-banner"))

    def changed(self, *names: str) -> bool:
        """Whether any of these parameters differs from the source's."""
        return bool(self._changed & set(names))

    @contextmanager
    def example(self, *items: str, uses: Sequence[str] = ()) -> Iterator[None]:
        """A worked example. It is called published only while the parameters it uses are unchanged.

        `items` are its names in the register. Without any, it is computed from the source.
        """
        if changed := [name for name in uses if name in self._changed]:
            with self._box(
                "example",
                "Example with your parameters",
                f"Changed: {listing(changed, quote=False)}.",
            ):
                yield
            return
        counts = Counter(self._register[self._register["item"].isin(items)]["status"])
        words = {
            "reproduced": "reproduced",
            "quoted": "quoted",
            "erratum": "touched by an error",
            "mismatch": "NOT REPRODUCED",
        }
        tally = listing(
            (f"{counts[x]} {word}" for x, word in words.items() if counts[x]), quote=False
        )
        note = (
            f"Printed values: {tally}." if items else "The source specifies every number behind it."
        )
        with self._box(
            "example", "Published example" if items else "Computed from the source", note
        ):
            yield

    def illustration(self) -> Any:
        """An example on synthetic numbers, whether or not the source has one like it."""
        if self._name == sources.CASE:
            return self._box("example", "Demo Bank", "Synthetic data.")
        return self._box("example", "Illustration", "Synthetic data, not the source's.")

    @contextmanager
    def portfolio(self, what: str = "portfolio", *, verdict: str = "") -> Iterator[None]:
        """The bank's own results. If they need input that is missing, it says so.

        In the handbook the box folds to one line: its worst finding, else its `lead` or its first
        sentence with a number, else its first caption. The findings of the checks in `verdict`
        close it, whatever else is missing.
        """
        note = "Synthetic data." if self.results.bank.synthetic else ""
        with self._box("portfolio", f"Your {what}", note):
            with self._or_why_not():
                yield
            self.findings(*verdict.split())

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        """A part of a box that may lack its input while the rest is shown."""
        try:
            yield
        except NotAssessed as reason:
            self.show(tag("p", f"{what}: ", markup.badge(Status.NOT_ASSESSED), f" {reason}"))

    def part(self, part: Callable[[Document, Report], None]) -> None:
        """A part of the validation report, as the report has it."""
        try:
            part(self.document, self.report)
        finally:
            self.flush()

    def say(self, *sentences: str) -> None:
        self.document.say(markup.true_minus(" ".join(sentences)))
        self.flush()

    def lead(self, *sentences: str) -> None:
        """Say what a box comes to. That is its line when it is folded, unless it has findings."""
        self._gists.insert(0, (_SENTENCE, markup.join([markup.true_minus(" ".join(sentences))])))
        self.say(*sentences)

    def table(
        self,
        frame: pd.DataFrame,
        caption: str,
        columns: str = "",
        kinds: Mapping[str, Kind] | Kind | None = None,
    ) -> None:
        """A numbered table. `columns` names those to show, and a lone kind serves unknown ones."""
        if columns:
            frame = frame[[name for name in columns.split() if name in frame]]
        if kinds is not None and not isinstance(kinds, Mapping):
            kinds = {name: kinds for name in frame.select_dtypes("number") if not name.islower()}
        if len(frame) > _MOST_ROWS:
            caption += (
                f" These are the first {_MOST_ROWS} of {counted(len(frame), 'row')}; "
                "the CSV table has all."
            )
        self.document.table(frame.head(_MOST_ROWS), caption, kinds=kinds)
        self.flush()

    def matrix(self, frame: pd.DataFrame, caption: str, corner: str, kind: Kind) -> None:
        """A table whose row and column names are labels. A wide one is cut into parts."""
        cells = np.reshape(formats.cells(frame.to_numpy().ravel(), kind), frame.shape)
        count = -(-frame.shape[1] // _WIDEST_MATRIX)
        for number, columns in enumerate(np.array_split(np.arange(frame.shape[1]), count)):
            rows = [
                [bold(str(name)), *(faint(x) if x in _NOTHING else x for x in row[columns])]
                for name, row in zip(frame.index, cells, strict=True)
            ]
            head = [corner, *map(str, frame.columns[columns])]
            numeric = [False] + [True] * len(columns)
            self.document.grid(head, rows, "" if number else caption, numeric=numeric)
        self.flush()

    def form(self, part: Part) -> None:
        """A part of a supervisor's form."""
        pairs = zip(part.table.items(), part.kinds, strict=True)
        columns = [formats.cells(column, kind) for (_, column), kind in pairs]
        self.document.grid(
            list(part.table),
            zip(*columns, strict=True),
            f"{part.title}. {part.note}".strip(),
            numeric=[kind != "text" for kind in part.kinds],
        )
        self.flush()

    def printed(self, item: str, caption: str) -> None:
        """A table as its document prints it."""
        cells = self._register[self._register["item"] == item]
        table = cells.pivot(index="row", columns="column", values="published")
        table = table.reindex(index=cells["row"].unique(), columns=cells["column"].unique())
        self.matrix(table.replace("^-", "−", regex=True), caption, "", "text")

    def recomputed(self, caption: str, *items: str) -> None:
        """The printed values of some items that can be recomputed, beside the results."""
        cells = self._register[self._register["item"].isin(items)].dropna(subset="computed")
        self.table(beside(cells).drop(columns=["source", "note", "cross_checked"]), caption)

    def figure(self, figure: Any, caption: str) -> None:
        self.document.picture(figure, caption)
        self.flush()

    def findings(self, *checks: str, actions: bool = False, missing: bool = False) -> None:
        """The findings that rest on this section; with `missing`, also those not assessed."""
        findings = catalogue.judge(self.results, checks)
        self.verdicts(
            (finding.status, finding.statement, finding.action if actions else "")
            for finding in findings
            if missing or finding.status is not Status.NOT_ASSESSED
        )

    def verdicts(self, rows: Iterable[tuple[str, str, str]]) -> None:
        """Each is a status, a statement, and a recommendation or nothing."""
        self.document.results(
            Result(Status(status), [text(markup.true_minus(statement)), *recommended(action)])
            for status, statement, action in rows
        )
        self.flush()

    def sliders(
        self, caption: str, frame: Any, *sliders: Any, x: Any, across: Any, up: Any
    ) -> None:
        """A numbered figure that the reader can move. See `explorer`."""
        from ratingbook.display.figures.sliders import explorer  # other pages skip matplotlib

        with self._box("example", "Move the numbers", "Drag a slider, or use the arrow keys."):
            label = markup.caption("Figure", self.document.next_number("figure"), text(caption))
            self.show(
                tag("figure", explorer(frame, sliders, x, across, up), label, cls="rb-figure")
            )

    def bullets(self, items: Sequence[str]) -> None:
        if items:
            self.show(tag("ul", *(tag("li", item) for item in items)))

    row = staticmethod(one_row)

    @staticmethod
    def some(items: Sequence[Any], most: int) -> list[Any]:
        """At most so many items, spread evenly from the first to the last."""
        count = min(len(items), most)
        return [items[round(step * (len(items) - 1) / max(count - 1, 1))] for step in range(count)]

    def flush(self) -> None:
        """Show the blocks that were added to `document`."""
        for block in self.document.blocks:
            self._gists += _gists_of(block)
            self.show(markup.of_block(block, []))
        self.document.blocks.clear()

    def show(self, html: Html) -> None:
        if self._parts is None:
            display(
                {"text/html": str(tag("div", html, cls="rb")), "text/plain": "(HTML output)"},
                raw=True,
            )
        else:
            self._parts.append(html)

    @cached_property
    def _register(self) -> pd.DataFrame:
        published = self.report.published
        return published[published["source"] == CHAPTERS[self._name]]

    @contextmanager
    def _box(self, kind: str, title: str, note: str) -> Iterator[None]:
        label, self._parts, self._gists = [tag("b", title), " ", tag("span", note)], [], []
        try:
            with self._or_why_not():
                yield
        finally:
            parts, self._parts = self._parts, None
        cls = f"rb-box rb-{kind}"
        if kind != "portfolio" or self._name not in CHAPTERS:
            self.show(tag("div", tag("p", *label, cls="rb-label"), *parts, cls=cls))
            return
        _, gist = min(self._gists, key=lambda x: x[0], default=(0, Html("")))
        line = tag("summary", tag("span", *label, cls="rb-label"), tag("span", gist, cls="rb-gist"))
        self.show(tag("details", line, *parts, cls=cls, **({} if self._folds else {"open": ""})))

    @contextmanager
    def _or_why_not(self) -> Iterator[None]:
        try:
            yield
        except NotAssessed as reason:
            self.show(tag("p", f"Not assessed: {reason}", cls="rb-missing"))
            self._gists.append((_CAPTION, markup.join([f"Not assessed: {reason}"])))


def recommended(action: str) -> list[Text]:
    """A paragraph with a finding's action, or none."""
    return [] if action in ("", NO_ACTION) else [text(faint(f"Recommendation: {action}"))]


def _gists_of(block: Block) -> list[tuple[int, Html]]:
    """What a block offers as the line of its folded box, each with its rank."""
    match block:
        case blocks.Results(items):
            return [
                (x.status.rank, markup.of_text([badge(x.status), Run(" "), *x.paragraphs[0]]))
                for x in items
            ]
        case Paragraph(words) if re.search(r"\d", _first_sentence(words)):
            return [(_SENTENCE, markup.join([_first_sentence(words)]))]
        case Table(caption=words) | Picture(caption=words) if words:
            return [(_CAPTION, markup.join([_first_sentence(words)]))]
    return []


def _first_sentence(words: Text) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", plain(words))[0]


def beside(cells: pd.DataFrame) -> pd.DataFrame:
    """Register rows, with each computed value shown to two digits more than the printed one."""

    def shown(printed: str, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        decimals = len(printed.partition(".")[2])
        return f"{value:z.{decimals + 2 * (abs(value - round(value, decimals)) > 1e-12)}f}"

    return cells.assign(
        computed=[shown(*pair) for pair in zip(cells["published"], cells["computed"], strict=True)]
    )


def _check_parameters(name: str, namespace: dict[str, Any]) -> set[str]:
    """Convert the parameters in place, refuse unknown ones, and return those that were changed."""
    known = sources.defaults(name)
    injected = (cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n"))
    for key in re.findall(r"^(\w+) = ", "\n".join(injected), re.MULTILINE):
        if key not in known and not key.startswith("PAPERMILL_"):
            raise InputError(f'Unknown parameter "{key}". {suggestion(key, known)}')
    known = sources.example_parameters(name)
    if isinstance(given := namespace["settings"], str):  # as papermill's -p passes it
        namespace["settings"] = parse_yaml(given, "The parameter settings") or {}
    if not isinstance(namespace["settings"], dict):
        raise InputError('The parameter settings must be a mapping, such as {"confidence": 0.99}.')
    namespace.update(
        {key: sources.like(value, namespace[key], key) for key, value in known.items()}
    )
    return {key for key, value in known.items() if namespace[key] != value}

"""What a notebook calls to show its results. Every argument is shown as text, never as markup."""

import ast
import math
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from IPython.display import display

from ratingbook.api import changed_study, inputs_of
from ratingbook.display import formats, markup
from ratingbook.display.document import blocks
from ratingbook.display.document.blocks import (
    Document,
    Picture,
    Result,
    Table,
    Text,
    badge,
    bold,
    faint,
    text,
)
from ratingbook.display.formats import Kind
from ratingbook.display.forms import Part
from ratingbook.display.markup import Html, tag
from ratingbook.display.notebook import printed_values, sources
from ratingbook.errors import InputError, NotAssessed
from ratingbook.settings.yaml_text import parse_yaml
from ratingbook.study.analysis import one_row
from ratingbook.study.results import Results
from ratingbook.topics import CHAPTERS
from ratingbook.verdicts.finding import NO_ACTION, Finding
from ratingbook.verdicts.report import Report
from ratingbook.verdicts.status import Status
from ratingbook.wording import counted, listing, suggestion

if TYPE_CHECKING:  # a page without figures does not load matplotlib
    from matplotlib.figure import Figure

    from ratingbook.display.figures.canvas import Axis
    from ratingbook.display.figures.sliders import Frame, Slider

HANDOVER = "RATINGBOOK_REPORT"
"""A build sets this variable to the file in which it left the computed report for its kernels."""

OWN_BUILD = "RATINGBOOK_OWN_BUILD"
"""A bank's build sets this variable too, so that its boxes stand open."""

_MOST_ROWS = 120
_WIDEST_MATRIX = 14
_NOTHING = ("0", "0.0%", formats.EMPTY)

_Item = TypeVar("_Item")


@dataclass
class _Box:
    """What a box has collected: its content, and what could stand for it when it is folded."""

    parts: list[Html] = field(default_factory=list)
    worst_finding: Text = field(default_factory=list)
    lead: Text = field(default_factory=list)
    first_caption: Text = field(default_factory=list)
    not_assessed: Text = field(default_factory=list)

    @property
    def gist(self) -> Text:
        return self.worst_finding or self.lead or self.first_caption or self.not_assessed


class Page:
    """One notebook's output. It numbers the figures and tables, and knows what was changed.

    `namespace` is the notebook's globals, right after its parameters cell.
    """

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        self._changed = _check_parameters(name, namespace)
        self._name = name
        self._bank = namespace["bank"]
        self._settings = namespace["settings"]
        if name == sources.CASE and (self._bank or self._settings):
            raise InputError("This chapter validates the demo bank. Leave bank and settings empty.")
        self.document = Document(name, prefix=f"{sources.number(name)}.")
        self._box: _Box | None = None

    @cached_property
    def report(self) -> Report:
        handover = os.environ.get(HANDOVER)
        if handover and not self._bank and not self._settings:
            return pickle.loads(Path(handover).read_bytes())
        study = changed_study(self._bank, self._settings, "The parameter settings")
        return Report(inputs_of(study))

    @property
    def results(self) -> Results:
        return self.report.results

    def banner(self) -> None:
        """Say whose data the page shows."""
        if self.results.bank.synthetic:
            words = (
                "Synthetic data. The portfolio on this page is made up, "
                "and describes no real bank or obligor."
            )
            self.show(tag("p", words, cls="rb-banner rb-synthetic"))
        else:
            self.show(tag("p", self.results.title, cls="rb-banner"))
        if self._changed:
            words = (
                "Changed for the worked examples alone: "
                f"{listing(sorted(self._changed), quote=False)}. "
                "The portfolio's results follow the parameter settings, or bank.yml."
            )
            self.show(tag("p", words, cls="rb-banner"))

    def changed(self, *names: str) -> bool:
        """Whether any of these parameters differs from the source's."""
        return bool(self._changed & set(names))

    def example(self, *items: str, uses: Sequence[str] = ()) -> AbstractContextManager[None]:
        """A worked example. It is called published only while the parameters it uses are unchanged.

        `items` are its names in the register. Without any, it is computed from the source.
        """
        changed = [name for name in uses if name in self._changed]
        if changed:
            note = f"Changed: {listing(changed, quote=False)}."
            return self._example_box(_label("Example with your parameters", note))
        if not items:
            note = "The source specifies every number behind it."
            return self._example_box(_label("Computed from the source", note))
        cells = self._printed_cells(items)
        label = _label("Published example", f"Printed values: {printed_values.tally(cells)}.")
        comparison = printed_values.comparison(cells)
        return self._example_box(
            tag("details", tag("summary", label), comparison, cls="rb-printed")
        )

    def illustration(self) -> AbstractContextManager[None]:
        """An example on synthetic numbers, whether or not the source has one like it."""
        if self._name == sources.CASE:
            return self._example_box(_label("Demo Bank", "Synthetic data."))
        return self._example_box(_label("Illustration", "Synthetic data, not the source's."))

    @contextmanager
    def portfolio(self, what: str = "portfolio", *, checks: Sequence[str] = ()) -> Iterator[None]:
        """The bank's own results. If they need input that is missing, it says so.

        The findings of `checks` close the box whatever else is missing, since links lead to them.
        In a chapter the box folds to one line: its worst finding, its `lead` or its first caption.
        """
        with self._collecting() as box:
            yield
        self._add_findings(box, checks)

        label = _label(f"Your {what}", "Synthetic data." if self.results.bank.synthetic else "")
        cls = "rb-box rb-portfolio"
        if self._name not in CHAPTERS:
            self.show(tag("div", label, *box.parts, cls=cls))
            return
        summary = tag("summary", label, tag("span", markup.of_text(box.gist), cls="rb-gist"))
        if self._bank or os.environ.get(OWN_BUILD):
            self.show(tag("details", summary, *box.parts, cls=cls, open=""))
        else:
            self.show(tag("details", summary, *box.parts, cls=cls))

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
        if self._box:
            self._box.lead = text(markup.true_minus(" ".join(sentences)))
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
        parts = math.ceil(frame.shape[1] / _WIDEST_MATRIX)
        for columns in np.array_split(np.arange(frame.shape[1]), parts):
            rows = []
            for name, row in zip(frame.index, cells, strict=True):
                values = [faint(cell) if cell in _NOTHING else cell for cell in row[columns]]
                rows.append([bold(str(name)), *values])
            head = [corner, *map(str, frame.columns[columns])]
            numeric = [False] + [True] * len(columns)
            self.document.grid(head, rows, caption, numeric=numeric)
            caption = ""  # the further parts go on under the first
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
        cells = self._printed_cells([item])
        table = cells.pivot(index="row", columns="column", values="published")
        table = table.reindex(index=cells["row"].unique(), columns=cells["column"].unique())
        self.matrix(table.replace("^-", "−", regex=True), caption, "", "text")

    def figure(self, figure: "Figure", caption: str) -> None:
        self.document.picture(figure, caption)
        self.flush()

    def verdicts(self, rows: Iterable[tuple[str, str]]) -> None:
        """Each is a status and a statement."""
        self.document.results(
            Result(Status(status), [text(markup.true_minus(statement))])
            for status, statement in rows
        )
        self.flush()

    def sliders(
        self,
        caption: str,
        frame: "Callable[..., Frame]",
        *sliders: "Slider",
        x: Sequence[Any],
        across: "Axis | str",
        up: "Axis",
    ) -> None:
        """A numbered figure that the reader can move. See `explorer`."""
        from ratingbook.display.figures.sliders import explorer

        hint = tag("span", "Drag a slider, or use the arrow keys.", cls="rb-hint")
        with self._example_box(_label("Move the numbers", hint)):
            picture = explorer(frame, sliders, x, across, up)
            below = markup.caption("Figure", self.document.next_number("figure"), text(caption))
            self.show(tag("figure", picture, below, cls="rb-figure"))

    def bullets(self, items: Sequence[str]) -> None:
        if items:
            self.show(tag("ul", *(tag("li", item) for item in items)))

    row = staticmethod(one_row)

    @staticmethod
    def some(items: Sequence[_Item], most: int) -> list[_Item]:
        """At most so many items, spread evenly from the first to the last."""
        places = np.linspace(0, len(items) - 1, min(len(items), most))
        return [items[round(place)] for place in places]

    def flush(self) -> None:
        """Show the blocks that were added to `document`."""
        for block in self.document.blocks:
            html = markup.of_block(block, [])
            if isinstance(block, Picture):
                from ratingbook.display.figures.canvas import legible_width

                html = tag("div", html, style=legible_width(block.figure))
            if self._box and isinstance(block, Table | Picture) and not self._box.first_caption:
                self._box.first_caption = block.caption
            self.show(html)
        self.document.blocks.clear()

    def show(self, html: Html) -> None:
        if self._box:
            self._box.parts.append(html)
            return
        output = {"text/html": str(tag("div", html, cls="rb")), "text/plain": "(HTML output)"}
        display(output, raw=True)

    def _printed_cells(self, items: Sequence[str]) -> pd.DataFrame:
        register = self.report.published
        return register[(register["source"] == CHAPTERS[self._name]) & register["item"].isin(items)]

    @contextmanager
    def _example_box(self, label: Html) -> Iterator[None]:
        with self._collecting() as box:
            yield
        self.show(tag("div", label, *box.parts, cls="rb-box rb-example"))

    @contextmanager
    def _collecting(self) -> Iterator[_Box]:
        """Hold back what is shown. A result that lacks its input ends the box with the reason."""
        box = _Box()
        self._box = box
        try:
            yield box
        except NotAssessed as reason:
            box.not_assessed = text(f"Not assessed: {reason}")
            self.show(tag("p", markup.of_text(box.not_assessed), cls="rb-missing"))
        finally:
            self._box = None

    def _add_findings(self, box: _Box, checks: Sequence[str]) -> None:
        """Worst first. A box that says what it lacks does not repeat that for each check."""
        findings = [x for x in self.report.assessment.findings if x.check.name in checks]
        assessed = [x for x in findings if x.status is not Status.NOT_ASSESSED]
        if assessed:
            worst = assessed[0]
            box.worst_finding = text(badge(worst.status), " ", markup.true_minus(worst.statement))
        shown = assessed if box.not_assessed else findings
        if shown:
            results = [_as_result(finding, with_title=len(checks) > 1) for finding in shown]
            box.parts.append(markup.of_block(blocks.Results(results), []))


def _label(title: str, note: str) -> Html:
    return tag("span", tag("b", title), " ", tag("span", note), cls="rb-label")


def _as_result(finding: Finding, *, with_title: bool) -> Result:
    statement = text(markup.true_minus(finding.statement))
    if with_title:
        statement.insert(0, bold(f"{finding.check.title}. "))
    paragraphs = [statement]
    if finding.needs_action:
        paragraphs += recommended(finding.action)
    return Result(finding.status, paragraphs, finding.anchor)


def recommended(action: str) -> list[Text]:
    """A paragraph with a finding's action, or none."""
    if action in ("", NO_ACTION):
        return []
    return [text(faint(f"Recommendation: {action}"))]


def _check_parameters(name: str, namespace: dict[str, Any]) -> set[str]:
    """Convert the parameters in place, and refuse unknown ones.

    Returns those of the worked examples that differ from their defaults.
    """
    known = sources.defaults(name)
    for key in _injected_names(namespace):
        if key not in known and not key.startswith("PAPERMILL_"):
            raise InputError(f'Unknown parameter "{key}". {suggestion(key, known)}')

    if isinstance(namespace["settings"], str):  # as papermill's -p passes it
        namespace["settings"] = parse_yaml(namespace["settings"], "The parameter settings") or {}
    if not isinstance(namespace["settings"], dict):
        raise InputError('The parameter settings must be a mapping, such as {"confidence": 0.99}.')

    changed = set()
    for key, default in sources.example_parameters(name).items():
        namespace[key] = sources.converted_like(default, namespace[key], key)
        if namespace[key] != default:
            changed.add(key)
    return changed


def _injected_names(namespace: dict[str, Any]) -> list[str]:
    """The names that papermill set. IPython keeps the cells that have run as ``In``."""
    cells = [cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n")]
    statements = ast.parse("\n".join(cells)).body
    return [ast.unparse(x.targets[0]) for x in statements if isinstance(x, ast.Assign)]

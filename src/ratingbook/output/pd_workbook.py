"""``pd_tests.xlsx``: the rule for PDs as live formulas, with a column for each subject."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from ratingbook.display.document.pd_tests import shown_outcomes
from ratingbook.output.pd_formulas import NO_VALUE, Step, steps_of
from ratingbook.output.pd_inputs import CountsSheet, write_settings
from ratingbook.output.workbook import (
    HEAD,
    INPUT,
    STATUS_FILLS,
    Style,
    page_height,
    put,
    set_up_page,
    workbook,
    write_title,
)
from ratingbook.settings import schema
from ratingbook.study.backtesting.pd_samples import PdSample
from ratingbook.study.backtesting.pds import Tested
from ratingbook.study.results import Results
from ratingbook.study.subjects import Kind

_KIND_ROW = 3
_NAME_ROW = 4
_FIRST_COLUMN = 2  # after the steps' labels and the years
_LABEL_WIDTH = 56
_YEAR_WIDTH = 5
_WIDTH = 12.5
_ROW_HEIGHT = 15
# the most subjects across an upright page, and across any
_UPRIGHT = 7
_FEWEST_COLUMNS = 3
_REPEATED_ROWS = 2  # the subjects' kinds and names head every page
_ON_A_PAGE = 13


class _Column(NamedTuple):
    """One subject: its place among those of its kind, and their steps by key."""

    tested: Tested
    place: int
    steps: dict[str, Step]


def write_pd_tests(path: Path, results: Results) -> None:
    """A sheet for each sample, the deciding one first, and then the inputs."""
    bank = results.bank
    _, hidden = shown_outcomes(results)
    hidden_segments = {outcome.subject.name for outcome in hidden}
    counts_sheets: list[CountsSheet] = []
    # The longest sample comes first, so that the shorter ones can refer to its counts.
    tests = sorted(results.pds.tests, key=lambda tested: not tested.is_longest)
    plan = []
    for sample in dict.fromkeys(tested.sample for tested in tests):
        cells = _without(hidden_segments, sample.cells)
        counts = next((sheet for sheet in counts_sheets if sheet.holds(cells)), None)
        if counts is None:
            name = f"Counts, {sample.title.lower()}" if counts_sheets else "Counts"
            counts = CountsSheet(name, cells, bank.settings.asset_correlation)
            counts_sheets.append(counts)
        plan.append((sample, counts))
    if bank.rules.pd_test == "jeffreys":
        plan.sort(key=lambda pair: pair[0] is not results.pds.this_period[0].sample)

    note = "The shaded cells are inputs. Change one, and every bound and status follows."
    if hidden_segments:
        note += " Rows without a segment are those of the segments that the report does not show."
    about = results.title + (" (synthetic data)" if bank.synthetic else "")
    with workbook(path, results.title) as (book, style):
        for sample, counts in plan:
            own = [tested for tested in tests if tested.sample is sample]
            sheet = book.add_worksheet(sample.title)
            write_title(sheet, style, f"Tests of the PDs: {sample.title.lower()}", about)
            put(sheet, 2, 0, sample.note, style())
            _SampleSheet(sheet, style, sample, counts).write(own, hidden_segments, bank)
        for counts in counts_sheets:
            counts.write(book.add_worksheet(counts.name), style, note)
        write_settings(book, book.add_worksheet("Settings"), style, bank)


def _without(segments: set[str], cells: pd.DataFrame) -> pd.DataFrame:
    """Pool some segments. Cells with different PDs stay apart, so that no result changes."""
    if not segments or "segment" not in cells:
        return cells
    is_hidden = cells["segment"].isin(segments)
    hidden = cells[is_hidden].assign(segment="", pd=lambda x: x["pd"].round(15))
    keys = [name for name in cells if name not in ("obligors", "defaults")]
    pooled = hidden.groupby(keys, observed=True, sort=False).sum().reset_index()
    joined = pd.concat([cells[~is_hidden].astype({"segment": str}), pooled[list(cells)]])
    position = pd.Index(cells["period"].unique()).get_indexer(joined["period"])
    return joined.iloc[np.argsort(position, kind="stable")]


class _SampleSheet:
    """Lays the steps out from top to bottom, and turns their names into references."""

    def __init__(self, sheet: Any, style: Style, sample: PdSample, counts: CountsSheet) -> None:
        self.sheet = sheet
        self.style = style
        labels = sample.cells.groupby("years")["period"].unique()
        self.years: list[float] = labels.index.tolist()
        self.periods = [names[0] if len(names) == 1 else "All, pooled" for names in labels]
        self.counts = [counts.ranges(list(names)) for names in labels]
        self.rows: dict[str, int] = {}
        self.yearly: set[str] = set()

    def write(self, tests: list[Tested], hidden_segments: set[str], bank: schema.Bank) -> None:
        columns = []
        fullest: dict[str, list[Step]] = {}
        for tested in tests:
            sections = steps_of(tested, bank)
            fullest |= {title: steps for title, steps in sections.items() if title not in fullest}
            fullest |= {title: steps for title, steps in sections.items() if steps}
            by_key = {step.key: step for steps in sections.values() for step in steps}
            for place, subject in enumerate(tested.subjects):
                if subject.kind is not Kind.SEGMENT or subject.name not in hidden_segments:
                    columns.append(_Column(tested, place, by_key))
        last_column = _FIRST_COLUMN + len(columns) - 1
        blocks = self._write_labels(fullest, last_column)
        self._set_up(len(columns), blocks)
        for number, column in enumerate(columns, _FIRST_COLUMN):
            self._write_subject(number, column)
        for status, fill in STATUS_FILLS.items():
            rule = {"type": "cell", "criteria": "==", "value": f'"{status}"'}
            rule["format"] = self.style(bg_color=fill)
            first_row = _NAME_ROW + 1
            self.sheet.conditional_format(
                first_row, _FIRST_COLUMN, self.rows["status"], last_column, rule
            )

    def _set_up(self, subjects: int, blocks: list[range]) -> None:
        """Widths and pages. A block of rows goes on a new page if it does not fit on this one."""
        sheet = self.sheet
        pages_across = -(-subjects // _ON_A_PAGE)
        landscape = subjects > _UPRIGHT
        set_up_page(sheet, landscape=landscape, pages_across=pages_across)
        width = _LABEL_WIDTH + _YEAR_WIDTH + _WIDTH * max(subjects / pages_across, _FEWEST_COLUMNS)
        # A page is scaled to its width, so a wider one holds more rows.
        rows_on_a_page = page_height(width, landscape=landscape) // _ROW_HEIGHT - _REPEATED_ROWS
        breaks = [0]
        for block in blocks:
            if block.stop - breaks[-1] > rows_on_a_page:
                breaks.append(block.start)
        sheet.set_h_pagebreaks(breaks[1:])
        sheet.set_column(0, 0, _LABEL_WIDTH)
        sheet.set_column(1, 1, _YEAR_WIDTH)
        sheet.set_column(_FIRST_COLUMN, _FIRST_COLUMN + subjects - 1, _WIDTH)
        sheet.freeze_panes(_NAME_ROW + 1, _FIRST_COLUMN)
        sheet.repeat_rows(_KIND_ROW, _NAME_ROW)
        sheet.repeat_columns(0, 1)
        for row in (_KIND_ROW, _NAME_ROW):
            for column in range(_FIRST_COLUMN):
                put(sheet, row, column, "", self.style(**HEAD))

    def _write_labels(self, sections: dict[str, list[Step]], last_column: int) -> list[range]:
        """Write the first two columns. Returns the blocks of rows that belong together."""
        heading = self.style(bold=True, font_color="#17365d", top=1)
        blocks = []
        row = _NAME_ROW + 1
        for title, steps in sections.items():
            if not steps:
                continue
            start = row
            for column in range(last_column + 1):
                put(self.sheet, row, column, "" if column else title, heading)
            row += 1
            for step in steps:
                row = self._write_label(row, step)
                if step.is_yearly or step is steps[-1]:
                    blocks.append(range(start, row))
                    start = row
        return blocks

    def _write_label(self, row: int, step: Step) -> int:
        """Note where a step stands, and return the row after it."""
        put(self.sheet, row, 0, step.label, self.style(italic=step.is_yearly))
        if not step.is_yearly:
            self.rows[step.key] = row
            return row + 1
        self.rows[step.key] = row + 1
        self.yearly.add(step.key)
        for offset, period in enumerate(self.periods, 1):
            put(self.sheet, row + offset, 0, period, self.style(align="left", indent=2))
        if step.key == "k_t":
            put(self.sheet, row, 1, "t", self.style(italic=True, align="right"))
            self.sheet.write_column(row + 1, 1, self.years, self.style(**INPUT))
        return row + 1 + len(self.periods)

    def _write_subject(self, number: int, column: _Column) -> None:
        subject = column.tested.subjects[column.place]
        is_total = subject.kind is Kind.TOTAL
        head = self.style(align="right", text_wrap=True, **HEAD)
        put(self.sheet, _KIND_ROW, number, "" if is_total else subject.kind.capitalize(), head)
        put(self.sheet, _NAME_ROW, number, "Portfolio" if is_total else subject.name, head)

        letter = xl_col_to_name(number)
        whole = self._references(letter)
        by_period = []
        for offset, counts in enumerate(self.counts):
            names = whole | counts | {"t": f"$B{self.rows['k_t'] + 1 + offset}"}
            names |= {key: f"{letter}{self.rows[key] + 1 + offset}" for key in self.yearly}
            # EXACT takes a label as it stands, where SUMIF would read * and > in it.
            names["own"] = ""
            if not is_total:
                names["own"] = f"EXACT({counts[subject.kind]},{letter}${_NAME_ROW + 1})*"
            by_period.append(names)

        for step in column.steps.values():
            row = self.rows[step.key]
            values = np.asarray(step.values)[column.place]
            if not step.is_yearly:
                self._write_cell(row, number, step, whole, values.item())
                continue
            for offset, value in enumerate(values.tolist()):
                self._write_cell(row + offset, number, step, by_period[offset], value)

    def _references(self, letter: str) -> dict[str, str]:
        """For the column with this letter: each step's cell, or its range over the periods."""

        def span(letter: str, key: str) -> str:
            return f"{letter}${self.rows[key] + 1}:{letter}${self.rows[key] + len(self.periods)}"

        names = {key: f"{letter}${row + 1}" for key, row in self.rows.items()}
        for key in self.yearly:
            names[key] = names[f"all_{key}"] = span(letter, key)
        return names | {"all_t": span("$B", "k_t")}

    def _write_cell(
        self, row: int, column: int, step: Step, names: dict[str, str], value: object
    ) -> None:
        if not step.formula:
            put(self.sheet, row, column, value, self.style(**INPUT))
            return
        if isinstance(value, float) and not np.isfinite(value):
            value = NO_VALUE
        look = self.style(align="right", num_format=step.number_format)
        self.sheet.write_formula(row, column, "=" + step.formula.format_map(names), look, value)

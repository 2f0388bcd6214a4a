"""The input sheets of ``pd_tests.xlsx``: the settings, and the counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell

from ratingbook.methods.backtesting.pd_bounds import SMALLEST_PD, normal_density, probit
from ratingbook.methods.backtesting.pd_subjects import GRADE_CORRELATION, UNFORESEEN_SHARE
from ratingbook.methods.core import basel
from ratingbook.methods.core.options import EXPOSURE_CLASSES
from ratingbook.output.workbook import HEAD, INPUT, Style, put, set_up_page, write_title
from ratingbook.settings import schema
from ratingbook.study.backtesting.pds import BUDGET_SHARE, cycle_of

_FIRST_ROW = 4  # of the cells, below the title, the note and the headings

# Each column of the counts: its name in the formulas, its heading and its format.
_COLUMNS = {
    "period": ("period", "Period", "General"),
    "segment": ("segment", "Segment", "General"),
    "grade": ("grade", "Grade", "General"),
    "obligors": ("n", "Obligors", "#,##0"),
    "defaults": ("d", "Defaults", "#,##0"),
    "pd": ("pd", "PD", "0.0000%"),
    "design_effect": ("design_effect", "Design effect", "0.000"),
    "probit": ("probit", "Φ⁻¹(PD)", "0.0000"),
    "density": ("density", "φ(Φ⁻¹(PD))", "0.00000"),
    "basel": ("basel", "Basel's ρ", "0.0000"),
}


def write_settings(book: Any, sheet: Any, style: Style, bank: schema.Bank) -> None:
    """Each setting is a named cell."""
    settings = bank.settings
    rules = bank.rules
    rows: list[tuple[str, object, str]] = [
        ("level", bank.level, "The level of the tests. Each end of an interval takes half."),
        ("material_ratio", rules.material_ratio, "An excess is material from this ratio."),
        ("tolerance", bank.pd_multiple, "Green needs an upper bound below this ratio."),
        ("philosophy", settings.philosophy, "through_the_cycle or point_in_time."),
        ("year_correlation", settings.year_correlation, "Between successive years."),
        ("segment_correlation", settings.segment_correlation, "Between two segments."),
        ("budget_share", BUDGET_SHARE, "Of the level, for a red on the longest sample."),
        ("strong_level", rules.strong_level, "The level for a red on any other sample."),
        ("adjust_for_many_grades", rules.adjust_for_many_grades, "Subjects share amber's level."),
        ("grade_correlation", GRADE_CORRELATION, "ρ of a grade, given the other grades."),
        ("unforeseen_share", UNFORESEEN_SHARE, "Of ρ, for point-in-time PDs."),
    ]
    if not isinstance(settings.asset_correlation, str):
        rows.insert(0, ("asset_correlation", settings.asset_correlation, "ρ."))
    if rules.pd_test == "jeffreys":
        rows.append(("jeffreys_amber", rules.jeffreys_amber, "The policy's p-value for amber."))
        rows.append(("jeffreys_red", rules.jeffreys_red, "The policy's p-value for red."))

    set_up_page(sheet)
    sheet.set_column(0, 1, 24)
    sheet.set_column(2, 2, 56)
    write_title(sheet, style, "Settings", "The shaded cells are inputs. Every status follows them.")
    for column, heading in enumerate(["Name", "Value", "Meaning"]):
        put(sheet, _FIRST_ROW - 1, column, heading, style(**HEAD))

    def add(row: int, name: str, meaning: str) -> None:
        put(sheet, row, 0, name, style())
        put(sheet, row, 2, meaning, style())
        book.define_name(name, f"=Settings!$B${row + 1}")

    for row, (name, value, meaning) in enumerate(rows, _FIRST_ROW):
        add(row, name, meaning)
        put(sheet, row, 1, value, style(align="left", **INPUT))
    last_row = _FIRST_ROW + len(rows)
    add(last_row, "theta", "θ: the year correlation, or 0 for point-in-time PDs.")
    formula = '=IF(philosophy="point_in_time",0,year_correlation)'
    sheet.write_formula(last_row, 1, formula, style(align="left"), cycle_of(bank).persistence)


@dataclass(frozen=True)
class CountsSheet:
    """The cells of a sample, from the earliest period, and the sheet that holds them."""

    name: str
    cells: pd.DataFrame
    asset_correlation: float | str

    @property
    def columns(self) -> list[str]:
        present = {*self.cells.columns, "probit", "density"}
        if (self.cells["design_effect"] == 1).all():
            present.remove("design_effect")
        if isinstance(self.asset_correlation, str):
            present.add("basel")
        return [name for name in _COLUMNS if name in present]

    def holds(self, cells: pd.DataFrame) -> bool:
        """Whether these cells are just the sheet's rows for their periods."""
        own = self.cells[self.cells["period"].isin(cells["period"])]
        if list(own.columns) != list(cells.columns) or len(own) != len(cells):
            return False
        numbers = ["obligors", "defaults", "pd", "design_effect"]
        labels = [name for name in ("period", "segment", "grade") if name in cells]
        same_labels = np.array_equal(own[labels].to_numpy(), cells[labels].to_numpy())
        return same_labels and np.allclose(own[numbers], cells[numbers], rtol=1e-12, atol=0)

    def ranges(self, periods: list[str]) -> dict[str, str]:
        """Each column's range over some consecutive periods, by its name in the formulas."""
        rows = _FIRST_ROW + np.flatnonzero(self.cells["period"].isin(periods))
        sheet = quote_sheetname(self.name)
        return {
            _COLUMNS[name][0]: f"{sheet}!{xl_range_abs(rows[0], column, rows[-1], column)}"
            for column, name in enumerate(self.columns)
        }

    def write(self, sheet: Any, style: Style, note: str) -> None:
        set_up_page(sheet)
        sheet.set_column(0, len(self.columns) - 1, 14)
        sheet.freeze_panes(_FIRST_ROW, 0)
        sheet.repeat_rows(_FIRST_ROW - 1)
        write_title(sheet, style, self.name, note)
        for column, name in enumerate(self.columns):
            _, heading, number_format = _COLUMNS[name]
            align = "left" if number_format == "General" else "right"
            put(sheet, _FIRST_ROW - 1, column, heading, style(align=align, **HEAD))
            if name not in self.cells:
                self._write_formulas(sheet, name, style(num_format=number_format))
                continue
            look = style() if align == "left" else style(num_format=number_format, **INPUT)
            for row, value in enumerate(self.cells[name].tolist(), _FIRST_ROW):
                put(sheet, row, column, value, look)

    def _write_formulas(self, sheet: Any, name: str, look: Any) -> None:
        pds = self.cells["pd"].to_numpy()
        if name == "probit":
            formula = f"NORMSINV(MEDIAN({SMALLEST_PD:G},{{pd}},1-{SMALLEST_PD:G}))"
            values = probit(pds)
        elif name == "density":
            formula = "NORMDIST({probit},0,1,FALSE())"
            values = normal_density(probit(pds))
        else:
            best, worst, decay = EXPOSURE_CLASSES[str(self.asset_correlation)]
            formula = f"{best}+({worst}-{best})*(1-EXP(-{decay}*{{pd}}))/(1-EXP(-{decay}))"
            values = basel.asset_correlation(pds, self.asset_correlation)
        place = self.columns.index
        for row, value in enumerate(values.tolist(), _FIRST_ROW):
            cells = {other: xl_rowcol_to_cell(row, place(other)) for other in ("pd", "probit")}
            sheet.write_formula(row, place(name), "=" + formula.format(**cells), look, value)

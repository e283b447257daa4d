"""Writes spreadsheets row by row. Text is always text: only a `Formula` is ever calculated."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, Self

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ifrs17_pipeline.reports.formulas import Formula

Cell = Formula | str | float | date | None

NAVY = "#16385c"
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13, "font_color": NAVY},
    "note": {"font_color": "#5a6775"},
    "warning": {"bold": True, "bg_color": "#fff6e0", "text_wrap": True, "valign": "top"},
    "banner": {"bold": True, "font_color": "#8a4b00"},
    "header": {"bold": True, "font_color": "white", "bg_color": NAVY, "text_wrap": True, "valign": "bottom"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "heading": {"italic": True},
    "subtotal": {"bold": True},
    "total": {"bold": True, "top": 1, "bg_color": "#f3f6f9"},
}
NUMBERS = {
    "amount": '#,##0.00_);(#,##0.00);"–"_)',
    "rate": "0.0000%",
    "ratio": "0.0%",
    "text": "General",
    "number": "0.000000",
    "plain": "General",
    "date": "yyyy-mm-dd",
}


class Workbook:
    def __init__(self, path: Path, mark_values: bool = False, banner: str = "") -> None:
        """With `mark_values`, numbers that are not formulas are blue. A `banner` heads each sheet and printed page."""
        self.mark_values, self.banner = mark_values, banner
        self._file = xlsxwriter.Workbook(path)
        self._formats: dict[str, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self._file.close()
        except FileCreateError as failed:
            raise failed.args[0] from None

    def sheet(self, name: str, widths: Sequence[int]) -> "Sheet":
        worksheet = self._file.add_worksheet(name)
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)
        for column, width in enumerate(widths):
            worksheet.set_column(column, column, width)
        sheet = Sheet(self, worksheet)
        if self.banner:
            sheet.add([self.banner], "banner")
            worksheet.repeat_rows(0)
            worksheet.freeze_panes(1, 0)
        return sheet

    def format(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self._file.add_format(properties)
        return self._formats[key]


class Sheet:
    def __init__(self, workbook: Workbook, worksheet: Any) -> None:
        self.workbook, self.worksheet, self.next_row = workbook, worksheet, 0

    def add(self, cells: Sequence[Cell], style: str = "", numbers: str = "amount") -> None:
        for column, cell in enumerate(cells):
            self.put(self.next_row, column, cell, style, numbers)
        self.next_row += 1

    def skip(self, rows: int = 1) -> None:
        self.next_row += rows

    def listing(self, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
        top = self.next_row
        self.add(header, "header")
        for row in rows:
            self.add(row)
        self.worksheet.autofilter(top, 0, top + len(rows), len(header) - 1)
        self.worksheet.freeze_panes(top + 1, 0)

    def put(self, row: int, column: int, cell: Cell, style: str = "", numbers: str = "amount") -> None:
        look, sheet, as_format = STYLES.get(style, {}), self.worksheet, self.workbook.format
        colour = {"font_color": "#0033cc"} if self.workbook.mark_values else {}
        if isinstance(cell, Formula):
            # A sheet's own cells are easier to read without its name.
            text = cell.text.replace(f"{quote_sheetname(sheet.name)}!", "")
            sheet.write_formula(row, column, f"={text}", as_format(**look, num_format=NUMBERS[numbers]), cell.value)
        elif isinstance(cell, bool):
            sheet.write_boolean(row, column, cell, as_format(**look | colour, align="right"))
        elif isinstance(cell, date):
            sheet.write_datetime(row, column, cell, as_format(**look, num_format=NUMBERS["date"], align="left"))
        elif isinstance(cell, int | float):
            sheet.write_number(row, column, cell, as_format(**look | colour, num_format=NUMBERS[numbers]))
        elif cell:
            aligned = {"align": "right"} if style == "header" and column and numbers != "text" else {}
            sheet.write_string(row, column, cell, as_format(**look | aligned))
        else:
            sheet.write_blank(row, column, None, as_format(**look))

    def address(self, row: int, column: int, fixed: bool = False) -> str:
        return f"{quote_sheetname(self.worksheet.name)}!{xl_rowcol_to_cell(row, column, fixed, fixed)}"

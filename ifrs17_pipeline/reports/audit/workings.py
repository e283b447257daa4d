"""A model's workings as a sheet, with a live formula for each line and each present value."""

import math
from datetime import date
from functools import cache

from xlsxwriter.utility import xl_rowcol_to_cell

from ifrs17_pipeline.formulas import Entries, Model
from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.formulas.terms import value
from ifrs17_pipeline.formulas.workings import operands
from ifrs17_pipeline.formulas.writing import for_spreadsheet, in_words
from ifrs17_pipeline.reports.audit.cash_flows import CashFlowSheet, CurveSheet
from ifrs17_pipeline.reports.explain.graph import Cell, Graph, InputRows, key_of
from ifrs17_pipeline.reports.formulas import Formula
from ifrs17_pipeline.reports.sheets import Cell as Content
from ifrs17_pipeline.reports.sheets import Workbook
from ifrs17_pipeline.schemas.curves.market import MARKET

FIRST_ROW, FIRST_COLUMN = 3, 3
LONGEST_SHEET_NAME = 31


class Audited:
    """One group's workings, written as they are asked for."""

    def __init__(self, graph: Graph, group: str, workbook: Workbook) -> None:
        self.graph, self.group, self.workbook = graph, group, workbook
        self.curves, self.sheets = CurveSheet(workbook), dict[tuple[Model, date], Workings]()
        self.cash_flows = cache(lambda day: CashFlowSheet(workbook, self.curves, day))

    def workings(self, model: Model, day: date) -> "Workings":
        if (model, day) not in self.sheets:
            self.sheets[model, day] = Workings(self, model, day)
        return self.sheets[model, day]


class Workings:
    """One table's rows for the group at one close: a column for each, and a row for each figure."""

    def __init__(self, audited: Audited, model: Model, day: date) -> None:
        self._audited, self._graph, self._model, self._day = audited, audited.graph, model, day
        self._rows = audited.graph.rows_of(model, day, audited.group)
        self._keys, table, suffix = [key_of(model, row) for row in self._rows], model.workings, f" {day:%Y-%m}"
        self.name = table.name[: LONGEST_SHEET_NAME - len(suffix)] + suffix
        self._sheet = sheet = audited.workbook.sheet(self.name, [32, 56, 56, *[17] * len(self._rows)])
        self._lines: dict[str, int] = {}
        self._fixed: dict[str, None] = {}
        self._unmatched: dict[str, None] = {}
        self._stands_alone = cache(self._needs_no_earlier_close)
        sheet.add([f"{table.name} at {day}"], "title")
        sheet.add([table.description], "note")
        sheet.add(["Figure", "Meaning", "Formula", *(_heading(model, row) for row in self._rows)], "header")
        sheet.worksheet.freeze_panes(FIRST_ROW, 1)

    def write_all(self) -> None:
        """In the order in which they are declared. Most lines of a plain table are nil, and would fill the page."""
        for row in self._rows:
            for name, figure in self._model.variant_of(row).figures().items():
                if figure.calculation is None or not isinstance(self._model, Entries):
                    self._line(name)

    def total(self, name: str) -> Formula:
        """A figure, over all of the group's rows."""
        line, last = self._line(name), FIRST_COLUMN + len(self._rows) - 1
        first = self._sheet.address(line, FIRST_COLUMN)
        text = first if len(self._rows) == 1 else f"SUM({first}:{xl_rowcol_to_cell(line, last)})"
        return Formula(text, sum(row[name] for row in self._rows))

    def address(self, cell: Cell) -> str:
        return self._sheet.address(self._line(cell.name), FIRST_COLUMN + self._keys.index(cell.key))

    def caveats(self) -> list[tuple[str, str]]:
        """The figures that are values, though they would move with rates in a real close."""
        reasons = {
            "Values, whose calculation is not in this workbook": self._fixed,
            "Values, because today's inputs and formulas would not give the published figure": self._unmatched,
        }
        return [(self.name, f"{reason}: {', '.join(names)}.") for reason, names in reasons.items() if names]

    def _line(self, name: str) -> int:
        if name not in self._lines:
            cells = [Cell(self._model, self._day, key, name) for key in self._keys]
            contents, figure = [self._content(cell) for cell in cells], self._graph.figure(cells[0])
            meaning = f"{figure.description} {figure.paragraph}".strip()
            formula = "" if figure.calculation is None else in_words(figure.calculation)
            self._lines[name] = line = self._sheet.next_row
            self._sheet.add([name, meaning, formula], "wrapped")
            numbers = {"amount": "amount", "number": "number", "share": "number", "rate": "rate"}.get(
                figure.kind or "amount", "plain"
            )
            for column, content in enumerate(contents, FIRST_COLUMN):
                self._sheet.put(line, column, content, numbers=numbers)
        return self._lines[name]

    def _content(self, cell: Cell) -> Content:
        graph, row = self._graph, self._graph.row(cell)
        figure, stored = graph.figure(cell), row[cell.name]
        if figure.calculation is not None and _agree(value(figure.calculation, row), stored):
            text = for_spreadsheet(figure.calculation, lambda name: self.address(cell.beside(name)))
            return Formula(text, "" if stored is None else stored)
        if items := graph.items(cell):
            return self._audited.cash_flows(cell.day).value(
                f"{cell.name} {_heading(cell.model, row)}".strip(), items, stored
            )
        if (
            (opening := graph.opening(cell))
            and graph.row(opening)[opening.name] == stored
            and self._stands_alone(opening)
        ):
            return Formula(self._audited.workings(opening.model, opening.day).address(opening), stored)
        if stored and (figure.calculation is not None or figure.basis):
            self._unmatched[cell.name] = None
        elif isinstance(stored, float) and stored and not figure.carries and self._rests_on_rates(cell):
            self._fixed[cell.name] = None
        return None if isinstance(stored, list) else stored

    def _needs_no_earlier_close(self, cell: Cell) -> bool:
        """Whether its close gives it without the one before, as it does a present value and not the CSM."""
        figure = self._graph.figure(cell)
        inner = (cell.beside(operand.name) for operand in operands(figure))
        return not (figure.carries and self._graph.row(cell)[cell.name]) and all(map(self._stands_alone, inner))

    def _rests_on_rates(self, cell: Cell) -> bool:
        return any(isinstance(node, InputRows) and node.spec is MARKET for node in self._graph.behind([cell]))


def _heading(model: Model, row: Record) -> str:
    return " ".join(str(row[name]) for name in model.workings.key if name not in ("group_id", "side"))


def _agree(worked: object, stored: object) -> bool:
    if isinstance(worked, int | float) and isinstance(stored, float):
        return math.isclose(worked, stored, rel_tol=1e-12, abs_tol=1e-6)
    return worked == stored

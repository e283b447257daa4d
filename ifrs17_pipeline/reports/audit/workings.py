"""A model's workings as a sheet. A formula is written only if it gives the warehouse's figure."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import date

import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from ifrs17_pipeline.ledger.movements import formula as polars_formula
from ifrs17_pipeline.reports.audit.claims import claims_rules
from ifrs17_pipeline.reports.audit.coverage import gma_rules, paa_rules
from ifrs17_pipeline.reports.audit.group import Audited, Record, Rules
from ifrs17_pipeline.reports.audit.sql import NoFormulaError, translate
from ifrs17_pipeline.reports.formulas import Formula, Operand, of
from ifrs17_pipeline.reports.sheets import Cell
from ifrs17_pipeline.schemas.base import GROUP, Table

MODELS: dict[str, Callable[[Audited, list[Record], date, date], list[Rules]]] = {
    "claims_ifie": claims_rules,
    "gma_workings": gma_rules,
    "paa_workings": paa_rules,
}
FIRST_ROW, FIRST_COLUMN = 3, 2
LONGEST_SHEET_NAME = 31


class Workings:
    """One table's rows for the group at one close: a column for each, and a row for each figure."""

    def __init__(self, audited: Audited, table: Table, rows: pl.DataFrame, close: date) -> None:
        self.table, self._frame = table, rows.sort(table.key) if table.key else rows
        self._rows, suffix = self._frame.to_dicts(), f" {close:%Y-%m}"
        self.name = table.name[: LONGEST_SHEET_NAME - len(suffix)] + suffix
        self._sheet = audited.workbook.sheet(self.name, [36, 72, *[17] * len(rows)])
        opening = audited.settings.calendar.dates.opening(close) or close
        model = MODELS.get(table.name)
        self._rules = model(audited, self._rows, opening, close) if model else [Rules()] * len(rows)
        own = {name: column.description for name, column in table.columns.items() if name not in (*GROUP, "side")}
        self._descriptions = own | {name: text for rules in self._rules for name, text in rules.extras.items()}
        self._cells: dict[tuple[int, str], Formula] = {}
        self._unmatched: dict[str, None] = {}
        self._write(opening, close)

    def post(self, label: str, sql: str) -> Formula:
        """Adds a row for an expression over the figures, and returns its total."""
        amounts: list[Formula] | list[float]
        try:
            amounts = [self._translated(at, sql) for at in range(len(self._rows))]
        except NoFormulaError:
            self._unmatched[label] = None
            amounts = self._frame.with_columns(_posted=polars_formula(sql))["_posted"].to_list()
        row, last = self._sheet.next_row, FIRST_COLUMN + len(amounts) - 1
        self._sheet.add([label, sql, *amounts], "wrapped")
        first = self._sheet.address(row, FIRST_COLUMN)
        text = first if len(amounts) == 1 else f"SUM({first}:{xl_rowcol_to_cell(row, last)})"
        return Formula(text, sum(of(amount).value for amount in amounts))

    def caveats(self) -> list[tuple[str, str]]:
        """The figures that are values, though they would move with rates in a real close."""
        if self.table.name not in MODELS:
            return [(self.name, "All its figures are values. Their postings to the ledger are formulas.")]
        pairs = zip(self._rules, self._rows, strict=True)
        fixed = dict.fromkeys(name for rules, row in pairs for name in rules.fixed if abs(row.get(name) or 0) > 1e-6)
        reasons = {
            "Values, whose calculation is not in this workbook": fixed,
            "Values, because the workbook's formula would not give the published figure": self._unmatched,
        }
        return [(self.name, f"{reason}: {', '.join(names)}.") for reason, names in reasons.items() if names]

    def _write(self, opening: date, close: date) -> None:
        sheet = self._sheet
        sheet.add([f"{self.table.name}, from {opening} to {close}"], "title")
        sheet.add([self.table.description], "note")
        sheet.add(["Figure", "Meaning", *[""] * len(self._rows)], "header")
        sheet.worksheet.freeze_panes(FIRST_ROW, 1)
        for name, description in self._descriptions.items():
            sheet.add([name, description], "wrapped")
            for at in range(len(self._rows)):
                with suppress(NoFormulaError):
                    self._cell(at, name)
        sheet.skip()
        sheet.add(["Posted to the ledger", "Formula", *[""] * len(self._rows)], "header")

    def _translated(self, at: int, rule: Operand) -> Formula:
        return translate(rule, lambda name: self._cell(at, name)) if isinstance(rule, str) else of(rule)

    def _cell(self, at: int, name: str) -> Formula:
        if name == "side":
            return of(self._rows[at][name])
        if (at, name) not in self._cells:
            content = self._content(at, name)
            row, column = FIRST_ROW + list(self._descriptions).index(name), FIRST_COLUMN + at
            kind = self.table.columns[name].kind if name in self.table.columns else "amount"
            numbers = "number" if kind in ("number", "share", "rate") or name.endswith("_share") else kind
            self._sheet.put(row, column, content, numbers=numbers if numbers in ("amount", "number") else "plain")
            value = content.value if isinstance(content, Formula) else math.nan if content is None else content
            self._cells[at, name] = Formula(self._sheet.address(row, column), value)
        return self._cells[at, name]

    def _content(self, at: int, name: str) -> Cell:
        rule, stored = self._rules[at].formulas.get(name), self._rows[at].get(name)
        if name not in self.table.columns:
            if rule is None:
                raise NoFormulaError(name)
            return self._translated(at, rule) if isinstance(rule, str) else rule
        if rule is None or stored is None:
            return None if isinstance(stored, list) else stored
        with suppress(NoFormulaError):
            live = self._translated(at, rule)
            allowed = 1e-4 if self.table.columns[name].kind == "amount" else 1e-12
            if math.isclose(live.value, stored, rel_tol=1e-13, abs_tol=allowed):
                return live
        if stored or isinstance(rule, Formula):
            self._unmatched[name] = None
        return float(stored)

"""The sheets of the audit workbook that hold curves and cash flows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from xlsxwriter.utility import xl_range_abs

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves, Floats
from ifrs17_pipeline.reports.formulas import Formula, Operand, of
from ifrs17_pipeline.reports.sheets import Sheet, Workbook
from ifrs17_pipeline.schemas.curves import LAST_TERM_MONTHS


@dataclass(frozen=True)
class Curve:
    """A column of spot rates. Its formulas are those of the discounting kernel."""

    rates: str
    shift: str
    kernel: Curves

    def spot_rate(self, term: Formula) -> Formula:
        """Linear between months, and flat outside them."""
        below, above = (
            f"INDEX({self.rates},MEDIAN(1,INT({term.text}){step},{LAST_TERM_MONTHS}))" for step in ("", "+1")
        )
        text = f"{below}*(1-MOD({term.text},1))+{above}*MOD({term.text},1)"
        return Formula(text, float(self.kernel.spot_rate(0, term.value))) + Formula(self.shift, 0.0)

    def factor(self, term: Formula) -> Formula:
        return discount(self.spot_rate(term), term)


def discount(spot_rate: Formula, term: Formula) -> Formula:
    return (1 + spot_rate) ** (-term / 12)


class CurveSheet:
    """Each curve is written once, however many values rest on it."""

    FIRST_RATE = 4

    def __init__(self, workbook: Workbook) -> None:
        self._sheet = workbook.sheet("Curves", [16, *[24] * 30])
        self._curves: dict[str, Curve] = {}
        self._sheet.add(["Annual effective spot rates"], "title")
        self._sheet.add(["Change one rate, or a whole curve by its shift, and the workbook follows."], "note")
        self._sheet.add(["Term, months"], "header")
        self._sheet.add(["Shift"], "total")
        for term in TERMS_MONTHS:
            self._sheet.add([int(term)], numbers="plain")
        self._sheet.worksheet.freeze_panes(self.FIRST_RATE, 1)

    def curve(self, name: str, spot_rates: Floats) -> Curve:
        if name not in self._curves:
            sheet, column, first = self._sheet, len(self._curves) + 1, self.FIRST_RATE
            sheet.put(first - 2, column, name, "header")
            sheet.put(first - 1, column, 0.0, "total", "rate")
            for row, rate in enumerate(spot_rates, first):
                sheet.put(row, column, float(rate), numbers="rate")
            rates = f"Curves!{xl_range_abs(first, column, first + LAST_TERM_MONTHS - 1, column)}"
            shift = sheet.address(first - 1, column, fixed=True)
            self._curves[name] = Curve(rates, shift, Curves([name], spot_rates[np.newaxis]))
        return self._curves[name]


@dataclass(frozen=True)
class Column:
    cells: list[Formula]
    whole: str

    def total(self, by: "Column | None" = None, keys: Iterable[str | int] = ()) -> Formula:
        """Of every row, or of those where the column `by` holds one of the keys."""
        if by is None:
            return Formula(f"SUM({self.whole})", sum(cell.value for cell in self.cells))
        first, *rest = (
            Formula(
                f"SUMIF({by.whole},{of(key).text},{self.whole})",
                sum(cell.value for cell, own in zip(self.cells, by.cells, strict=True) if own.value == key),
            )
            for key in keys
        )
        return sum(rest, first)


class Grid:
    """A sheet with a row for each cash flow, filled a column at a time, below a few parameters."""

    HEADER = 9

    def __init__(self, workbook: Workbook, name: str, title: str) -> None:
        self._sheet: Sheet = workbook.sheet(name, [34, *[16] * 30])
        self._sheet.add([title], "title")
        self._sheet.worksheet.freeze_panes(self.HEADER + 1, 1)
        self._sheet.worksheet.set_row(self.HEADER, 62)
        self._columns = 0

    def parameter(self, label: str, value: Operand, numbers: str = "plain") -> Formula:
        self._sheet.add([label, value], numbers=numbers)
        return Formula(self._sheet.address(self._sheet.next_row - 1, 1, fixed=True), of(value).value)

    def column(self, title: str, values: Iterable[Operand | date], numbers: str = "amount") -> Column:
        sheet, column, first = self._sheet, self._columns, self.HEADER + 1
        self._columns += 1
        sheet.put(self.HEADER, column, title, "header")
        cells = []
        for row, value in enumerate(values, first):
            sheet.put(row, column, value, numbers=numbers)
            cells.append(Formula(sheet.address(row, column), value.value if isinstance(value, Formula) else value))
        return Column(
            cells, f"{sheet.address(first, column, fixed=True)}:{xl_range_abs(*[first + len(cells) - 1, column] * 2)}"
        )

    def valued(
        self, what: str, amounts: Column, terms: Column, curve: Curve, elapsed: Formula | None = None, method: str = ""
    ) -> Column:
        """Adds the rate, factor and value of each cash flow, on a curve that was set `elapsed` months ago."""
        rolled = elapsed is not None and method != "constant"
        original: Sequence[Formula] = [term + elapsed for term in terms.cells] if rolled and elapsed else terms.cells
        rates = self.column(f"Spot rate, {what}", map(curve.spot_rate, original), "rate").cells
        if elapsed is not None and method == "expectations":
            passed = self.parameter("Factor for those months", curve.factor(elapsed), "number")
            factors = [discount(rate, term) / passed for rate, term in zip(rates, original, strict=True)]
        else:
            factors = [discount(rate, term) for rate, term in zip(rates, terms.cells, strict=True)]
        factors = self.column(f"Discount factor, {what}", factors, "number").cells
        return self.column(f"Value, {what}", (a * f for a, f in zip(amounts.cells, factors, strict=True)))

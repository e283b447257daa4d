"""The sheets of the audit workbook that hold curves and cash flows."""

import math
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from ifrs17_pipeline.curves.kernel import TERMS_MONTHS, Curves, Floats
from ifrs17_pipeline.periods import month_end
from ifrs17_pipeline.reports.formulas import Formula, Operand, of
from ifrs17_pipeline.reports.sheets import Workbook
from ifrs17_pipeline.schemas.base import SOURCE
from ifrs17_pipeline.schemas.curves.tables import LAST_TERM_MONTHS
from ifrs17_pipeline.valuation.items import Items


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


class CashFlowSheet:
    """A close's present values, each as a block of rows: cash flow × discount factor."""

    HEADINGS = (
        "Figure",
        "Cash flow",
        "Source",
        "Month",
        "Amount",
        "Curve",
        "Term of the rate, months",
        "Months discounted",
        "Less months",
        "Spot rate",
        "Discount factor",
        "Value",
    )
    AMOUNT, RATE_TERM, TERM, LESS, RATE, FACTOR, VALUE = 4, 6, 7, 8, 9, 10, 11

    def __init__(self, workbook: Workbook, curves: CurveSheet, day: date) -> None:
        self._curves = curves
        self._sheet = sheet = workbook.sheet(f"Cash flows {day:%Y-%m}", [30, 22, 34, 12, 16, 24, *[14] * 6])
        sheet.add([f"The cash flows behind the present values of {day}"], "title")
        sheet.add(
            ["Factor = (1 + spot rate) ^ (−months ÷ 12) ÷ the curve's own factor for the less months."],
            "note",
        )
        sheet.add(self.HEADINGS, "header")
        sheet.worksheet.freeze_panes(3, 1)

    def value(self, figure: str, items: Items, total: float) -> Formula | float:
        sheet, first = self._sheet, self._sheet.next_row
        for flow in items.flows.filter(pl.col("amount") != 0).iter_rows(named=True):
            self._add(figure, flow, items)
        if sheet.next_row == first:
            return 0.0
        return Formula(
            f"SUM({sheet.address(first, self.VALUE)}:{xl_rowcol_to_cell(sheet.next_row - 1, self.VALUE)})", total
        )

    def _add(self, figure: str, flow: dict[str, Any], items: Items) -> None:
        sheet, row = self._sheet, self._sheet.next_row

        def put(column: int, content: Operand, numbers: str = "plain") -> Formula:
            sheet.put(row, column, content, numbers=numbers)
            return Formula(sheet.address(row, column), of(content).value)

        def curve(name: str) -> Curve:
            return self._curves.curve(name, items.curves[name])

        source = ", row ".join(str(flow[name]) for name in SOURCE if flow.get(name))
        sheet.add([figure, flow["what"], source, month_end(math.ceil(flow["month"])), None, flow["curve"]])
        factor = of(1)
        if flow["curve"]:
            own = curve(flow["curve"])
            rate = put(self.RATE, own.spot_rate(put(self.RATE_TERM, flow["rate_months"])), "rate")
            factor = discount(rate, put(self.TERM, flow["months"]))
            factor = factor / own.factor(put(self.LESS, flow["less_months"])) if flow["less_months"] else factor
        if flow["interest"] is not None:
            start, end = (
                curve(flow["interest_curve"]).factor(of(flow[name])) if flow["interest_curve"] else of(1)
                for name in ("interest_from", "interest_to")
            )
            factor *= start / end - 1
        put(self.VALUE, put(self.AMOUNT, flow["amount"], "amount") * put(self.FACTOR, factor, "number"), "amount")

"""The audit workbook's results, each beside the published figure."""

from datetime import date
from typing import get_args

import polars as pl
from xlsxwriter.utility import xl_range

from ifrs17_pipeline.formulas.sources import Record
from ifrs17_pipeline.ledger.statements import PROFIT, SERVICE
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.reports.exhibit import HALF_A_CENT
from ifrs17_pipeline.reports.explain.trail import Evidence
from ifrs17_pipeline.reports.formulas import Formula, Operand, added, of
from ifrs17_pipeline.reports.sheets import Workbook
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.catalog import steps
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES
from ifrs17_pipeline.schemas.ledger.tables import BALANCES, COMPONENT_BALANCES, IFIE, MOVEMENTS, STATEMENTS
from ifrs17_pipeline.schemas.postings import COMPONENTS, MEMORANDA, FinanceKind

Movements = dict[tuple[str, str], Formula]
WORKBOOK, PUBLISHED, DIFFERENCE = 2, 3, 4


class Results:
    def __init__(self, workbook: Workbook, evidence: Evidence, group: Record) -> None:
        self._evidence, self._group, self._day = evidence, group, evidence.close.day
        self._sheet = workbook.sheet("Results", [24, 32, 19, 19, 13, 70])
        self._sheet.add(["The workbook's results, and the published ones"], "title")
        self.caveats: list[tuple[str, str]] = []

    def exchange_rates(self) -> tuple[Formula | None, Formula | None]:
        """The closing and the average rate of a group in a foreign currency."""
        settings = self._evidence.settings
        currency = settings.policy(self._group["portfolio"]).currency or settings.entity.currency
        found = (
            self._evidence.table(EXCHANGE_RATES, self._day)
            .filter(currency=currency)["closing_rate", "average_rate"]
            .rows()
        )
        if not found or currency == settings.entity.currency:
            return None, None
        [rates] = found
        for label, rate in zip(("closing", "average"), rates, strict=True):
            self._sheet.add(["Exchange rate", label, rate], numbers="number")
        return Formula(self._above(2, WORKBOOK), rates[0]), Formula(self._above(1, WORKBOOK), rates[1])

    def write(self, balances: dict[str, Formula], movements: Movements) -> None:
        day, group = self._day, self._group
        previous = self._evidence.settings.calendar.dates.previous(day)
        published = self._rows(COMPONENT_BALANCES, day).row(0, named=True)
        self._section("Closing balances", "A liability is positive.")
        cells = {n: self._compare("", n, b, published[n], (COMPONENTS | MEMORANDA)[n]) for n, b in balances.items()}
        carried = added(cell for name, cell in cells.items() if name in COMPONENTS)
        self._compare(
            "", "carrying_amount", carried, self._rows(BALANCES, day)["carrying_amount"].item(), style="total"
        )
        ledger = self._ledger(self._rows(MOVEMENTS, day), movements)
        if "csm" in balances:
            self._csm(float(self._rows(COMPONENT_BALANCES, previous)["csm"].sum()), ledger, published["csm"])
        if previous:
            self._finance(self._rows(IFIE, day), ledger)
            self._statement(self._rows(STATEMENTS, day), ledger, group["side"] == "held")

    def verdict(self) -> Formula:
        differences = f"Results!{xl_range(0, DIFFERENCE, self._sheet.next_row, DIFFERENCE)}"
        return Formula(f'IF(MAX(MAX({differences}),-MIN({differences}))<{HALF_A_CENT},"Yes","No")', "Yes")

    def _rows(self, table: Table, day: date | None) -> pl.DataFrame:
        return (self._evidence.table(table, day) if day else table.empty()).filter(group_id=self._group["group_id"])

    def _ledger(self, published: pl.DataFrame, movements: Movements) -> Movements:
        stored = {
            (component, step): amount for component, step, amount in published["component", "step", "amount"].rows()
        }
        self._section("Movements in the period", "Positive when the liability rises.")
        if values := sorted({step for (component, step), a in stored.items() if (component, step) not in movements}):
            self.caveats.append(("Results", f"These movements are values: {', '.join(values)}."))
        entries = sorted(dict.fromkeys([*movements, *stored]), key=lambda entry: list(COMPONENTS).index(entry[0]))
        return {
            (component, step): self._compare(
                component,
                step,
                movements.get((component, step), amount := stored.get((component, step), 0.0)),
                amount,
                f"{steps()[step].description} {steps()[step].paragraph}.",
            )
            for component, step in entries
        }

    def _csm(self, opening: float, ledger: Movements, closing: float) -> None:
        self._section("CSM roll-forward", "From the previous close.")
        parts = [self._compare("", "opening", opening, opening)]
        parts += [self._compare("", step, cell, cell.value) for (name, step), cell in ledger.items() if name == "csm"]
        self._compare("", "closing", added(parts), closing, style="total")

    def _finance(self, published: pl.DataFrame, ledger: Movements) -> None:
        self._section("Insurance finance", "An expense is positive.")
        for liability in ("lic", "lrc"):
            own = [
                (steps()[s].finance, c) for (n, s), c in ledger.items() if n.startswith("lic_") == (liability == "lic")
            ]
            stored = published.filter(liability=liability)
            parts = [
                self._compare(liability, kind, added(cells), float(stored[kind].sum()))
                for kind in get_args(FinanceKind)
                if (cells := [cell for finance, cell in own if finance == kind])
            ]
            if parts:
                self._compare(liability, "total", added(parts), float(stored["total"].sum()), style="total")

    def _statement(self, published: pl.DataFrame, ledger: Movements, held: bool) -> None:
        self._section("Statement lines", "Income is positive.")
        stated = dict(published["line", "amount"].rows())
        service = {"reinsurance_result": SERVICE} if held else {account: (account,) for account in SERVICE}
        others = {account: (account,) for account in (*PROFIT, "insurance_finance_oci") if account not in SERVICE}
        lines = {
            line: self._compare(
                "",
                line,
                -added(cell for (_, s), cell in ledger.items() if steps()[s].account in accounts),
                stated[line],
            )
            for line, accounts in (service | others).items()
        }
        oci = lines.pop("insurance_finance_oci")
        profit = self._compare("", "profit", added(lines.values()), stated["profit"], style="total")
        self._compare("", "comprehensive_income", profit + oci, stated["comprehensive_income"], style="total")

    def _section(self, title: str, note: str) -> None:
        self._sheet.skip()
        self._sheet.add([title, "", "Workbook", "Published", "Difference", note], "header")

    def _compare(
        self, of_what: str, name: str, figure: Operand, published: float, meaning: str = "", style: str = ""
    ) -> Formula:
        """Adds a row, and returns the workbook's cell in it."""
        row = self._sheet.next_row
        cell = Formula(self._sheet.address(row, WORKBOOK), of(figure).value)
        difference = cell - Formula(self._sheet.address(row, PUBLISHED), published)
        if not abs(difference.value) < HALF_A_CENT:
            raise CloseError(f"The audit workbook makes {of_what} {name} {cell.value:,.4f}, not {published:,.4f}.")
        shown = Formula(f"ROUND({difference.text},3)", round(difference.value, 3))
        self._sheet.add([of_what, name, figure, published, shown, meaning], style)
        return cell

    def _above(self, rows: int, column: int) -> str:
        return self._sheet.address(self._sheet.next_row - rows, column, fixed=True)

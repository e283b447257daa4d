"""The primary statements, and the analyses of their lines."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Period, Sums, in_periods
from ifrs17_pipeline.reports.wording import Wording, in_caption_order


def income_statement(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraphs 80 to 92."""
    if not figures.periods or figures["statements"].is_empty():
        return
    stated = Sums(figures["statements"], ["line", "side"], in_periods(figures.periods))
    table = Exhibit(say("income"), _headers(figures.periods, say), "80–92", note=say("income_note"))

    def line(name: str, always: bool = False) -> list[int]:
        return table.line(say.caption(name), stated(name), name, always)

    def by_side(name: str) -> list[int]:
        return [row for side in SIDES for row in table.line(say.caption(name, side), stated(name, side), name)]

    def total(name: str, parts: list[int]) -> list[int]:
        return table.stated(say.caption(name), stated(name), parts, name)

    service = line("insurance_revenue", True) + line("insurance_service_expense", True) + line("reinsurance_result")
    result = total("insurance_service_result", service)
    profit = total("profit", result + by_side("insurance_finance_pl") + line("other_expenses"))
    table.heading(say("oci"))
    total("comprehensive_income", profit + by_side("insurance_finance_oci"))
    yield table


def financial_position(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 78."""
    if figures["financial_position"].is_empty():
        return
    days = figures.balance_dates
    at_dates = [pl.col("carrying_amount").filter(valuation_date=day) for day in days]
    carried = Sums(figures["financial_position"], ["position", "side"], at_dates)
    table = Exhibit(say("position"), [say.day(day, short=True) for day in days], "78", note=say("position_note"))
    for position, sign in (("asset", -1), ("liability", 1)):
        rows = [
            row
            for side in SIDES
            for row in table.line(say.caption(position, side), sign * carried(position, side), always=True)
        ]
        table.total(say(f"total_{position}"), rows, key=position)
    yield table


def revenue_analysis(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 106."""
    if not figures.years:
        return
    income = Sums(figures["income_analysis"], ["account", "side", "line"], in_periods(figures.years))
    stated = Sums(figures["statements"], ["line"], in_periods(figures.years))
    table = Exhibit(say("revenue"), _headers(figures.years, say), "106")
    rows = [
        row
        for line in in_caption_order(income.under("insurance_revenue", "issued"))
        for row in table.line(say.caption(line), income("insurance_revenue", "issued", line))
    ]
    if rows:
        table.stated(say.caption("insurance_revenue"), stated("insurance_revenue"), rows)
        yield table


def finance_analysis(figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 110, for the year to date."""
    accounts = ("insurance_finance_pl", "insurance_finance_oci")
    if not figures.years:
        return
    income = Sums(figures["income_analysis"], ["account", "side", "line"], in_periods(figures.years))
    stated = Sums(figures["statements"], ["line", "side"], in_periods(figures.years))
    table = Exhibit(say("finance"), _headers(figures.years, say), "110", note=say("finance_note"))
    subtotals = []
    for account, side in ((account, side) for account in accounts for side in SIDES):
        rows = [
            row
            for line in in_caption_order(income.under(account, side))
            for row in table.line(say.caption(line, side), income(account, side, line), key=line)
        ]
        if rows:
            subtotals += table.stated(say(f"{account}_{side}"), stated(account, side), rows, style="subtotal")
    if subtotals:
        table.total(say("finance_total"), subtotals)
        yield table


def _headers(periods: list[Period], say: Wording) -> list[str]:
    return [say.period(period.opening, period.close) for period in periods]

"""The figures that are rounded before any other, so that the page and the command line show the same ones."""

from collections.abc import Iterator

import polars as pl

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, Sums, in_periods
from ifrs17_pipeline.schemas.ledger.disclosures import POSITIONS

TABLES = ("statements", "financial_position", "balances")
PARTS_OF_THE_CARRYING_AMOUNT = {
    "lrc": pl.col("lrc"),
    "lic": pl.col("lic_pv") + pl.col("lic_ra"),
    "acquisition_asset": pl.col("acquisition_asset"),
}


def tables(figures: Figures) -> list[Exhibit]:
    """The result and the carrying amount, with every sum that a reader could make of their printed parts."""
    return [*_income(figures), *_positions(figures)]


def _income(figures: Figures) -> Iterator[Exhibit]:
    for period in figures.periods:
        stated = Sums(figures["statements"], ["line", "side"], in_periods([period]))
        table = Exhibit("Income", [""])
        total: list[int] = []
        for lines in (
            ("insurance_revenue", "insurance_service_expense", "reinsurance_result"),
            ("insurance_finance_pl", "other_expenses"),
            ("insurance_finance_oci",),
        ):
            for line in lines:
                total += table.total(line, [row for side in SIDES for row in table.line(side, stated(line, side))])
            total = table.total("", total)
        yield table


def _positions(figures: Figures) -> Iterator[Exhibit]:
    for day in figures.balance_dates:
        carried = figures["financial_position"].filter(valuation_date=day)
        yield _by_side(carried, [pl.col("carrying_amount").filter(position=name) for name in POSITIONS])
    yield _by_side(figures["balances"], list(PARTS_OF_THE_CARRYING_AMOUNT.values()))


def _by_side(rows: pl.DataFrame, parts: list[pl.Expr]) -> Exhibit:
    sums, table = Sums(rows, ["side"], parts), Exhibit("The carrying amount", [""] * (len(parts) + 1), adds_across=True)
    table.total("", [row for side in SIDES for row in table.line(side, sums(side))])
    return table

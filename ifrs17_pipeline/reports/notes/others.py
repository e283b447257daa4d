"""The confidence level of the risk adjustment, expenses, and manual adjustments."""

from collections.abc import Iterator

import polars as pl
from duckdb import DuckDBPyConnection

from ifrs17_pipeline.reports.exhibit import Exhibit
from ifrs17_pipeline.reports.figures import SIDES, Figures, rows_at
from ifrs17_pipeline.reports.wording import Wording

MOST_ADJUSTMENTS = 50


def confidence_levels(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """IFRS 17 paragraph 119, where the book gives the variability of its claims."""
    levels = rows_at(database, "FROM claims_confidence WHERE confidence_level IS NOT NULL", figures.day)
    level = {
        (portfolio, side): value for portfolio, side, value in levels["portfolio", "side", "confidence_level"].rows()
    }
    sides = [side for side in SIDES if side in levels["side"]]
    table = Exhibit(say("confidence"), [say(side) for side in sides], "119", kind="rate")
    for portfolio in levels["portfolio"].unique().sort(nulls_last=True):
        table.memo(portfolio or say("whole_entity"), [level.get((portfolio, side)) for side in sides])
    if table.rows:
        yield table


def expenses(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """The appointed actuary's disclosure (CIA 222095, section 6), for the year to date."""
    found = rows_at(database, "FROM expense_disclosure WHERE total_expenses <> 0", figures.day)
    if found.is_empty():
        return
    row, header = found.row(0, named=True), [say.period(figures.years[0].opening, figures.day)]
    table = Exhibit(say("expenses"), header, note=say("expenses_note"))
    if (share := row["attributable_share"]) is not None:
        table.note += " " + say("attributable_share", share=say.percent(share, 1))
    parts = table.line(say("total_expenses"), [row["total_expenses"]])
    parts += table.line(say("out_of_scope"), [-row["out_of_scope"]], always=True)
    table.stated(say("in_scope"), [row["in_scope"]], parts)
    table.memo(say("directly_attributable"), [row["directly_attributable"]])
    yield table

    table = Exhibit(say("grey_areas"), header)
    areas = rows_at(database, "FROM expense_grey_areas", figures.day).sort("category")
    for category, treatment, rationale, amount in areas["category", "treatment", "rationale", "amount"].rows():
        table.memo(" · ".join([category, say(f"treated_as_{treatment}"), rationale]), [amount])
    if table.rows:
        yield table


def manual_adjustments(database: DuckDBPyConnection, figures: Figures, say: Wording) -> Iterator[Exhibit]:
    """Those in the closing balances, largest first, each with its author and reason."""
    sql = """SELECT *, closing_balance * exchange_rate AS amount FROM manual_adjustments
             JOIN financial_position USING (valuation_date, portfolio, side) WHERE closing_balance <> 0"""
    made = rows_at(database, sql, figures.day).sort(-pl.col("amount").abs(), "made_on", "group_id", "reason")
    table = Exhibit(say("adjustments"), [say("net_liability")])
    listed = made.head(MOST_ADJUSTMENTS).select("made_on", "group_id", "author", "reason", "amount")
    rows = [
        row
        for day, *about, amount in listed.rows()
        for row in table.line(" · ".join([say.month(day, short=True), *about]), [amount])
    ]
    rows += table.line(say("all_other"), [float(made["amount"][MOST_ADJUSTMENTS:].sum())])
    if rows:
        table.total(say("total"), rows)
        yield table

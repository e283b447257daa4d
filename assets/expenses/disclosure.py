"""Expenses from every source, seen together."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets.expenses._reading import KNOWN_GROUPS, all_groups, closes_after, fed
from ifrs17_pipeline.claims.workings import CLAIMS_IFIE
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage
from ifrs17_pipeline.expenses import disclosure, handling, overlaps
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.ledger.currency import at_closing_rate
from ifrs17_pipeline.schemas.claims.tables import CLAIM_RESERVES
from ifrs17_pipeline.schemas.expenses.commissions import (
    COMMISSION_ACTUALS,
    COMMISSIONS,
    PREMIUM_TAX,
    PREMIUM_TAX_RATES,
    PROJECTED_COMMISSIONS,
    PROJECTED_PREMIUM_TAX,
)
from ifrs17_pipeline.schemas.expenses.ledger import CLAIMS_HANDLING_PAID
from ifrs17_pipeline.schemas.expenses.projection import PROJECTED_EXPENSES, UNIT_COSTS
from ifrs17_pipeline.schemas.expenses.tables import ALLOCATED_EXPENSES, EXPENSE_DISCLOSURE, EXPENSE_GREY_AREAS, EXPENSES
from ifrs17_pipeline.schemas.groups import ACTUALS, PROJECTIONS
from ifrs17_pipeline.schemas.ledger.currency import EXCHANGE_RATES

FED_CASH = (COMMISSION_ACTUALS, PREMIUM_TAX)
FED_ESTIMATES = (PROJECTED_EXPENSES, PROJECTED_COMMISSIONS, PROJECTED_PREMIUM_TAX)

COUNTED_ONCE = Check(
    "counted_once",
    "No expense, paid or projected, comes from two sources.",
    fix="Remove it from one. If they hold different costs, set combine_expense_sources = true for the portfolio.",
)


@stage(
    "disclosures",
    writes=[EXPENSE_DISCLOSURE, EXPENSE_GREY_AREAS],
    reads=[ALLOCATED_EXPENSES, ACTUALS, PROJECTIONS, *KNOWN_GROUPS, *FED_CASH, *FED_ESTIMATES, EXCHANGE_RATES],
    needs=[EXPENSES, UNIT_COSTS, COMMISSIONS, PREMIUM_TAX_RATES],
    checks=[COUNTED_ONCE],
)
def expense_disclosure(close: Close) -> Output:
    """Checks that no expense counts twice, and gives the appointed actuary's disclosure for the year to date."""
    groups, year_start = all_groups(close), close.calendar.year_start(close.date)
    given = close.rows(ACTUALS, after=year_start).with_columns(origin=pl.lit("input"))
    cash = disclosure.expenses_among(stacked([given, fed(close, FED_CASH)]), groups)
    periods = {day: _period(close, day, cash) for day in closes_after(close, year_start)}
    projected = overlaps.projected_kinds(close.scan(PROJECTIONS), fed(close, FED_ESTIMATES), groups)
    # A forecast pays through `actuals` whatever the estimates project, and those are checked.
    paid = periods[close.date].clear() if close.settings.forecast_at(close.date) else periods[close.date]
    close.check(COUNTED_ONCE, overlaps.counted_twice(paid, projected, close.settings))
    if year_start is None:
        return {}
    year = stacked(_translated(close, day, rows) for day, rows in periods.items())
    return {
        EXPENSE_DISCLOSURE: disclosure.disclosure(year),
        EXPENSE_GREY_AREAS: disclosure.grey_areas(year, close.settings),
    }


@stage(
    "measurement",
    writes=[CLAIMS_HANDLING_PAID],
    reads=[ALLOCATED_EXPENSES, CLAIM_RESERVES, CLAIMS_IFIE],
    needs=[EXPENSES],
    checks=[COUNTED_ONCE],
)
def claims_handling_paid(close: Close) -> Output:
    """Divides the ledger's claims handling costs between current and past service."""
    reserves = close.table(CLAIM_RESERVES)
    if close.opening is None or reserves.is_empty():
        return {}
    allocated = pl.concat(close.table(ALLOCATED_EXPENSES, day) for day in closes_after(close, close.opening))
    opening = close.table(CLAIM_RESERVES, close.opening)
    close.check(COUNTED_ONCE, handling.paid_twice(allocated, reserves, opening, close.settings))
    return handling.paid(allocated, close.table(CLAIMS_IFIE))


def _period(close: Close, day: date, cash: pl.DataFrame) -> pl.DataFrame:
    """The expenses of the period that ends at a close."""
    within = pl.col("date").is_between(close.calendar.previous(day) or date.min, day, closed="right")
    ledger = close.table(ALLOCATED_EXPENSES, day).with_columns(origin=pl.lit(ALLOCATED_EXPENSES.name))
    return stacked([ledger, cash.filter(within)])


def _translated(close: Close, day: date, expenses: pl.DataFrame) -> pl.DataFrame:
    """A period's expenses at its average rates, as the statements have them."""
    rates = close.table(EXCHANGE_RATES, day).with_columns(closing_rate="average_rate")
    return at_closing_rate(expenses, ["amount"], rates, close.settings)

"""The expense ledger: its classes, its allocation to groups, and the expenses that unit costs project."""

from datetime import date

import polars as pl

from ifrs17_pipeline.assets.expenses._reading import (
    ESTIMATES,
    KNOWN_GROUPS,
    all_groups,
    closes_after,
    estimates_of,
    since_opening,
)
from ifrs17_pipeline.engine.stage import Check, Close, Output, stage, warning
from ifrs17_pipeline.expenses import allocation, cents, classification, drivers, unit_costs
from ifrs17_pipeline.expenses.groups import as_cash_flows, require_known
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.periods import month_end, month_number
from ifrs17_pipeline.schemas.claims.tables import CLAIMS, PAYMENT_PATTERNS
from ifrs17_pipeline.schemas.expenses.ledger import OTHER_EXPENSES
from ifrs17_pipeline.schemas.expenses.projection import (
    CLAIMS_HANDLING_RESERVES,
    PROJECTED_DRIVERS,
    PROJECTED_EXPENSES,
    UNIT_COSTS,
)
from ifrs17_pipeline.schemas.expenses.tables import (
    ALLOCATED_EXPENSES,
    CLASSIFIED_EXPENSES,
    EXPENSE_ACTUALS,
    EXPENSE_DRIVERS,
    EXPENSE_RULES,
    EXPENSES,
    UNIT_COST_STUDY,
)
from ifrs17_pipeline.schemas.groups import ACTUALS, GROUPS

EQUALS_LEDGER = Check("equals_ledger", "The attributable and other expenses add up to the ledger, to the cent.")
HAS_EXPENSES = warning("has_expenses", "The ledger has rows for the period.", "Add its rows to inputs/expenses.")
COSTS_USED = warning("costs_used", "Every unit cost and projected driver is used.", "Check the spelling of the names.")


@stage(
    "expenses",
    writes=[CLASSIFIED_EXPENSES],
    reads=[EXPENSE_RULES],
    needs=[EXPENSES],
    checks=[EQUALS_LEDGER, HAS_EXPENSES],
)
def classified_expenses(close: Close) -> Output:
    """Classifies the period's ledger by the entity's rules."""
    ledger = close.rows(EXPENSES, after=close.previous)
    close.check(HAS_EXPENSES, [f"it has none since {close.previous}"] if ledger.is_empty() else [])
    classified = classification.classify(ledger, close.rows(EXPENSE_RULES), close.settings)
    close.check(EQUALS_LEDGER, cents.differences(ledger["amount"], classified["amount"]))
    return classified


@stage(
    "expenses",
    writes=[ALLOCATED_EXPENSES, OTHER_EXPENSES, EXPENSE_ACTUALS, UNIT_COST_STUDY],
    reads=[
        CLASSIFIED_EXPENSES,
        EXPENSE_DRIVERS,
        ACTUALS,
        *KNOWN_GROUPS,
        ALLOCATED_EXPENSES,
        OTHER_EXPENSES,
        EXPENSE_ACTUALS,
    ],
    needs=[EXPENSES],
    checks=[EQUALS_LEDGER],
)
def allocated_expenses(close: Close) -> Output:
    """Allocates the attributable expenses to groups by their drivers, and studies the unit costs that result."""
    ledger, groups = close.rows(EXPENSES, after=close.previous), all_groups(close)
    classified = close.table(CLASSIFIED_EXPENSES)
    require_known(ledger.drop_nulls("group_id"), groups)
    year_ago = month_end(month_number(close.date) - 12)
    earlier = [close.table(ALLOCATED_EXPENSES, day) for day in closes_after(close, year_ago)[:-1]]
    months = drivers.months_covered(stacked([classified, *earlier]), close.calendar)
    volumes = drivers.monthly_volumes(close.rows(EXPENSE_DRIVERS), close.scan(ACTUALS), groups, months)
    allocated = allocation.allocate(classified, volumes, groups, close.settings)
    close.check(EQUALS_LEDGER, cents.differences(ledger["amount"], allocated["amount"]))
    other = stacked([since_opening(close, OTHER_EXPENSES), allocated.filter(~allocation.ATTRIBUTABLE)])
    cash = as_cash_flows(allocated.filter(allocation.ATTRIBUTABLE), close.settings)
    monthly = cash.group_by("group_id", "flow", "expense_class", date="month").agg(pl.col("amount").sum().round(2))
    in_year = pl.col("month") > year_ago
    return {
        ALLOCATED_EXPENSES: allocated,
        OTHER_EXPENSES: other.group_by("portfolio", "group_id", "side").agg(pl.col("amount").sum().round(2)),
        EXPENSE_ACTUALS: stacked([close.earlier(EXPENSE_ACTUALS, close.previous), monthly.sort(pl.all())]),
        UNIT_COST_STUDY: drivers.unit_cost_study(
            stacked([*earlier, allocated]).filter(in_year), volumes.filter(in_year)
        ),
    }


@stage(
    "expenses",
    writes=[PROJECTED_EXPENSES, CLAIMS_HANDLING_RESERVES],
    reads=[*ESTIMATES, GROUPS, CLAIMS, PAYMENT_PATTERNS, UNIT_COST_STUDY, CLAIMS_HANDLING_RESERVES],
    needs=[UNIT_COSTS, PROJECTED_DRIVERS],
    checks=[COSTS_USED],
)
def projected_expenses(close: Close) -> Output:
    """Projects unit costs with inflation, productivity and growth, for remaining coverage and for incurred claims."""
    settings, groups, volumes = close.settings, close.rows(GROUPS), close.rows(PROJECTED_DRIVERS)
    costs = unit_costs.priced(close.rows(UNIT_COSTS), lambda day: _study(close, day))
    per_volume = costs.filter(pl.col("driver") != unit_costs.UNPAID_CLAIMS)
    members = groups.join(per_volume, on=unit_costs.OWNER, how="semi")
    expenses = unit_costs.remaining_coverage(costs, volumes, estimates_of(close, members), members, settings)
    reviewed = close.rows(CLAIMS, after=close.previous)
    reserves = unit_costs.incurred_claims(costs, reviewed, close.table(PAYMENT_PATTERNS), groups, settings)
    close.check(COSTS_USED, unit_costs.unused(costs, volumes, groups, close.rows(CLAIMS), settings))
    earlier = close.earlier(CLAIMS_HANDLING_RESERVES, close.previous)
    return {PROJECTED_EXPENSES: expenses, CLAIMS_HANDLING_RESERVES: stacked([earlier, reserves])}


def _study(close: Close, day: date) -> pl.DataFrame:
    """The unit costs of the last close on or before a date."""
    return close.earlier(UNIT_COST_STUDY, max(close.calendar.closes(day), default=None))

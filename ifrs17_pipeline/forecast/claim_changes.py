"""The analysis of change for incurred claims: their ledger, with the service expense taken apart."""

import polars as pl
from polars import col

from ifrs17_pipeline.ledger.movements import GROUP, summed
from ifrs17_pipeline.ledger.statements import PROFIT
from ifrs17_pipeline.schemas.catalog import steps

SERVICE_EXPENSE = "insurance_service_expense"
AMOUNT, STEP, ULTIMATE = col("amount"), col("step"), col("paid_to_date") + col("unpaid")
YEARS = ("current_year", "prior_years")


def undiscounted(workings: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """Entries that move the undiscounted claims since the opening date out of the discounted service expense.

    As in the ledger, an earlier year's claims that occurred since that date are the current year's.
    """
    before = opening.select("group_id", "accident_year", before=ULTIMATE)
    change = ULTIMATE - col("before").fill_null(0.0)
    current = pl.when("current_year").then(change).otherwise(col("new_share") * ULTIMATE)
    return (
        workings.join(before, on=["group_id", "accident_year"], how="left")
        .select(*GROUP, current_year=current, prior_years=change - current, discounting=-change)
        .unpivot(index=GROUP, variable_name="step", value_name="amount")
        .with_columns(component=pl.lit("lic_pv"), account=pl.lit(SERVICE_EXPENSE))
    )


def by_cause(ledger: pl.DataFrame) -> pl.DataFrame:
    interest = [name for name, step in steps().items() if step.finance and step.finance.endswith("unwinding")]
    is_service = col("account") == SERVICE_EXPENSE
    cause = pl.coalesce(
        pl.when(holds).then(name)
        for name, holds in [
            (STEP, STEP.is_in(YEARS)),
            (pl.lit("risk_adjustment"), is_service & (col("component") == "lic_ra")),
            (pl.lit("discounting"), is_service),
            (pl.lit("paid"), col("account") == "cash"),
            (pl.lit("unwinding"), STEP.is_in(interest)),
            (pl.lit("exchange_rates"), STEP.str.starts_with("exchange_differences")),
            (pl.lit("rate_changes"), STEP.str.starts_with("rate_change")),
        ]
    )
    profit = 0.0 - AMOUNT.filter(col("account").is_in(PROFIT)).sum()
    return summed([ledger]).group_by(*GROUP, cause=cause).agg(AMOUNT.sum(), profit=profit)

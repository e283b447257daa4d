"""Premium tax from its rates (CIA 222095, section 5.6)."""

import polars as pl

from ifrs17_pipeline.expenses.estimates import as_estimates, estimate_dates, restated
from ifrs17_pipeline.expenses.groups import as_cash_flows
from ifrs17_pipeline.expenses.rows import ALWAYS, in_force
from ifrs17_pipeline.settings import Settings


def taxed_groups(rates: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    return groups.filter(side="issued").join(rates, on="portfolio", how="semi").select("group_id", "portfolio", "side")


def on_premium(
    flows: pl.DataFrame, at: str, rates: pl.DataFrame, groups: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The tax on each premium, at the rate in force on its date `at`."""
    dated = rates.select("portfolio", "rate", pl.col("effective_date").fill_null(ALWAYS))
    premiums = flows.filter(flow="premium").join(groups, on="group_id")
    taxed = in_force(premiums, at, dated, "effective_date", ["portfolio"])
    tax = taxed.with_columns(amount=pl.col("amount") * pl.col("rate"), expense_class=pl.lit("premium_tax"))
    return as_cash_flows(tax, settings)


def projected(projections: pl.DataFrame, rates: pl.DataFrame, groups: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A new estimate whenever the projections or the rate change."""
    changes = (
        rates.drop_nulls("effective_date").join(groups, on="portfolio").rename({"effective_date": "valuation_date"})
    )
    estimates = restated(estimate_dates(projections, changes), projections)
    dates = estimates.select("group_id", "estimate_date").unique()
    return as_estimates(on_premium(estimates, "estimate_date", rates, groups, settings), dates)

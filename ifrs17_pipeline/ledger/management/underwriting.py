"""Divides the insurance service result into revenue, claims and expenses, and measures the discount in it."""

from collections.abc import Sequence

import polars as pl
from polars import col

from ifrs17_pipeline.ledger.statements import SERVICE
from ifrs17_pipeline.schemas.ledger.management import UNDERWRITING, UNDERWRITING_ITEMS
from ifrs17_pipeline.settings import Settings

PORTFOLIO = ["portfolio", "side"]
EXPENSE_STEPS = (
    *("acquisition_amortisation", "acquisition_impaired", "acquisition_impairment_reversed"),
    *("expenses_incurred", "commission_discounted"),
)
"""Every other service expense counts with claims."""
# What the service result bears, since the opening date, for the change in unpaid claims.
DISCOUNTED_CHANGE = (
    col("closing_basis_value") - col("repriced_value") - col("current_unwinding") - col("current_rate_change")
)


def claims_discount(
    now: pl.DataFrame, previous: pl.DataFrame, same_opening: bool, rates: pl.DataFrame, settings: Settings
) -> pl.DataFrame:
    """The period's change in unpaid claims, less what the service result bore for it. The frames are `claims_ifie`."""
    already_borne = DISCOUNTED_CHANGE if same_opening else 0.0
    parts = [
        now.select(*PORTFOLIO, amount=col("unpaid") - DISCOUNTED_CHANGE),
        previous.select(*PORTFOLIO, amount=already_borne - col("unpaid")),
    ]
    sums = pl.concat(parts).group_by(PORTFOLIO).sum().filter(col("amount") != 0)
    average = dict(rates["currency", "average_rate"].rows()) | {settings.entity.currency: 1.0}
    rate = settings.currency_column().replace_strict(average, return_dtype=pl.Float64)
    return sums.with_columns(col("amount") * rate, item=pl.lit("claims_discount"))


def period_items(movements: pl.DataFrame, discount: pl.DataFrame, portfolios: pl.DataFrame) -> pl.DataFrame:
    """Every item of every portfolio, so that a close with no rows is one that never had this table."""
    service = movements.filter(col("account").is_in(SERVICE))
    by_step = service.group_by(*PORTFOLIO, "account", "step").agg(-col("amount").sum())
    item = (
        pl.when(account="insurance_revenue")
        .then(pl.lit("revenue"))
        .when(col("step").is_in(EXPENSE_STEPS))
        .then(pl.lit("expenses"))
        .otherwise(pl.lit("claims"))
    )
    parts = [
        by_step.with_columns(item=item),
        by_step.filter(step="commission_discounted").with_columns(item=pl.lit("expenses_discount")),
        discount,
        portfolios.select(PORTFOLIO).join(pl.DataFrame({"item": UNDERWRITING_ITEMS, "amount": 0.0}), how="cross"),
    ]
    return pl.concat(part.select(*UNDERWRITING.key, "amount") for part in parts).with_columns(year_to_date="amount")


def underwriting(period: pl.DataFrame, earlier_in_year: Sequence[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat([period, *(rows.with_columns(amount=0.0) for rows in earlier_in_year)])
    return rows.group_by(UNDERWRITING.key).sum()

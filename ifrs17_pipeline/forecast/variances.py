"""Actual against expected. Both closes have a ledger, and each of its steps has one cause, so nothing is left over."""

import polars as pl
from polars import col

from ifrs17_pipeline.forecast.planned import PLANNED
from ifrs17_pipeline.ledger.movements import GROUP
from ifrs17_pipeline.ledger.statements import LINE_ENTRIES

CAUSES = {
    "new_business": ("new_contracts", "loss_on_new_contracts"),
    "premium": ("premium_earned", "premium_experience"),
    "current_claims": ("claims_incurred", "expected_claims"),
    "prior_claims": ("past_service", "claims_non_performance"),
    "expenses": (
        *("expenses_incurred", "expected_expenses", "other_expenses_incurred", "commission_discounted"),
        *("acquisition_amortisation", "acquisition_recovery"),
        *("acquisition_impaired", "acquisition_impairment_reversed"),
    ),
    "future_service": ("changes_adjusting_csm", "losses_and_reversals"),
    "releases": ("csm_release", "risk_release", "loss_release", "loss_release_from_revenue"),
    "interest": ("unwinding", "current_claims_unwinding", "csm_accretion", "systematic_allocation"),
    "rates": ("rate_change_pl", "rate_change_oci", "financial_changes"),
    "underlying_items": ("underlying_return", "mutualisation", "risk_mitigation"),
    "exchange_rates": ("exchange_differences", "exchange_differences_oci"),
    "adjustments": (
        "manual_finance",
        "manual_oci",
        "manual_other_expenses",
        "manual_revenue",
        "manual_service_expense",
    ),
}
"""A step that is not here is a cause of its own."""
NEW_BUSINESS = "new_business"


def variances(actual: pl.DataFrame, expected: pl.DataFrame, opening: pl.DataFrame) -> pl.DataFrame:
    """From two `movements` and the balances before them. Income is positive, and so is a rise in the CSM.

    All that a group does in its first period is new business. A planned group is not new if the real contracts joined
    an existing one.
    """
    by_step = col("step").replace({step: cause for cause, steps in CAUSES.items() for step in steps})
    is_new = ~col("group_id").is_in(opening["group_id"].implode()) & (col("account") != "other_expenses")
    opened = actual.filter(is_new, side="issued", account="insurance_revenue")["portfolio"]
    is_new &= ~col("group_id").str.ends_with(PLANNED) | col("portfolio").is_in(opened.implode())
    lines = {line: pl.when(entries).then(-col("amount")) for line, entries in LINE_ENTRIES.items()}
    lines["csm"] = pl.when(component="csm").then("amount")
    entries = pl.concat([actual.with_columns(is_actual=True), expected.with_columns(is_actual=False)], how="diagonal")
    amount = col("value")
    return (
        entries.select(
            *GROUP, "is_actual", cause=pl.when(is_new).then(pl.lit(NEW_BUSINESS)).otherwise(by_step), **lines
        )
        .unpivot(index=[*GROUP, "is_actual", "cause"], variable_name="line")
        .drop_nulls("value")
        .group_by(*GROUP, "line", "cause")
        .agg(expected=amount.filter(~col("is_actual")).sum(), actual=amount.filter("is_actual").sum())
        .with_columns(difference=col("actual") - col("expected"))
        .sort(*GROUP, col("line").cast(pl.Enum(list(lines))), in_order(col("cause")), "cause")
    )


def in_order(cause: pl.Expr) -> pl.Expr:
    return cause.replace_strict({name: place for place, name in enumerate(CAUSES)}, default=len(CAUSES))

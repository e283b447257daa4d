"""The premium allocation approach (IFRS 17 paragraphs 55 to 59, and 69 to 70A for reinsurance held)."""

import polars as pl
from polars import col

from ifrs17_pipeline.measurement.margin import SERVICE, net_outflow, release_share
from ifrs17_pipeline.valuation.groups import HELD, Period, share_by_time


def workings(groups: pl.LazyFrame, period: Period) -> pl.LazyFrame:
    """From the groups' values, cash and opening state. Without a financing adjustment, no premium has interest."""
    return groups.with_columns(earned_share=_earned_share(period)).pipe(_earn).pipe(_amortise).pipe(_test_for_loss)


def _earned_share(period: Period) -> pl.Expr:
    """By coverage units where there are any. Coverage that passed before they were first given counts by time."""
    before_units = share_by_time(col("units_from")) * (col("units_from") > col("recognised"))
    by_units = before_units + (1 - before_units) * release_share(col("closing_units"), col("units_remaining"))
    return pl.when("has_units").then(by_units).otherwise(share_by_time(pl.lit(period.end, pl.Float64)))


def _net_premium(measure: str) -> pl.Expr:
    return col(f"{measure}_premium") - col(f"{measure}_investment_component")


def _earn(groups: pl.LazyFrame) -> pl.LazyFrame:
    growth = 1 + col("accretion_rate")
    return (
        groups.with_columns(
            cash_interest=_net_premium("interest"),
            financing=(col("opening_received") - col("opening_earned")) * (growth - 1) + _net_premium("interest"),
            closing_received=col("opening_received") * growth + _net_premium("actual") + _net_premium("interest"),
            projected_premium=_net_premium("locked"),
        )
        .with_columns(closing_earned=(col("closing_received") + col("projected_premium")) * col("earned_share"))
        .with_columns(revenue=col("closing_earned") - col("opening_earned") * growth)
    )


def _amortise(groups: pl.LazyFrame) -> pl.LazyFrame:
    paid = col("opening_acquisition_paid") + col("actual_acquisition")
    amortised = (paid + col("remaining_acquisition")) * col("earned_share")
    return groups.with_columns(
        closing_acquisition_paid=paid,
        projected_acquisition="remaining_acquisition",
        closing_amortised=pl.when("expense_acquisition").then(paid).otherwise(amortised),
    ).with_columns(closing_unearned=col("closing_received") - col("closing_earned") - (paid - col("closing_amortised")))


def _test_for_loss(groups: pl.LazyFrame) -> pl.LazyFrame:
    """Paragraphs 57 and 58. Acquisition cash flows that are expensed at recognition are not part of the loss."""
    has_costs = pl.any_horizontal(col(f"remaining_{flow}") != 0 for flow in SERVICE)
    expensed = col("expense_acquisition") * col("at_once_acquisition")
    new_outflow = net_outflow("new") + col("new_risk_adjustment") - expensed
    tested = pl.any_horizontal(col(f"new_{flow}") != 0 for flow in SERVICE)
    # Contracts that join a group with no loss are tested with it, at the close.
    added_loss = new_outflow.clip(lower_bound=-col("opening_loss")) * (
        tested & (col("new") | (col("opening_loss") > 0))
    )
    loss = col("opening_loss") + col("new_loss")
    excess = (col("fulfilment_cash_flows") - col("closing_unearned")).clip(lower_bound=0).fill_null(0.0)
    return (
        groups.with_columns(
            fulfilment_cash_flows=pl.when(has_costs & ~HELD).then(
                net_outflow("current") + col("remaining_risk_adjustment")
            ),
            new_loss=pl.when(HELD).then("recovery_new").otherwise(added_loss),
        )
        .with_columns(
            loss_release=pl.when(HELD)
            .then(col("recovery_release") + col("recovery_final_release"))
            .otherwise(loss * release_share(col("units_provided"), col("units_remaining"))),
            closing_loss=pl.when(HELD).then("recovery_closing").otherwise(excess),
        )
        .with_columns(
            loss_change=pl.when(HELD).then("recovery_change").otherwise(excess - (loss - col("loss_release")))
        )
    )

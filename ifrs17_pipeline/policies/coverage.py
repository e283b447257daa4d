"""Gathers what the workings of remaining coverage are given."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import month_number, start_instant
from ifrs17_pipeline.policies.tracing import beside_policies
from ifrs17_pipeline.policies.workings import PolicyCoverage

PERIOD_FLOWS = ("claims", "maintenance", "investment_component", "non_attributable")


def opened(
    groups: pl.DataFrame, actuals: pl.LazyFrame, earlier: pl.DataFrame, opening: date | None, close: date
) -> pl.DataFrame:
    """The groups with their opening balances from the `earlier` workings, and their cash from other sources."""
    carried = {name: figure.carries for name, figure in PolicyCoverage.figures().items() if figure.carries}
    groups = groups.join(earlier.select("group_id", **carried, carried=True), on="group_id", how="left")
    in_period = col("carried").is_null() | (col("date") > (opening or close))

    def total(flow: str, when: pl.Expr | bool = True) -> pl.Expr:
        return (col("amount") * ((col("flow") == flow) & when)).sum()

    cash = (
        beside_policies(actuals, groups.select("group_id", "recognition_date", "carried"))
        .group_by("group_id")
        .agg(
            other_premium=total("premium"),
            other_acquisition=total("acquisition"),
            given_claims=total("claims", in_period & (col("origin") == "input")),
            **{f"actual_{flow}": total(flow, in_period) for flow in PERIOD_FLOWS},
        )
        .collect()
    )
    recognised = col("recognition_date").fill_null(close)
    return groups.join(cash, on="group_id", how="left").with_columns(
        col(*carried, *cash.drop("group_id").columns).fill_null(0.0),
        recognised,
        side=pl.lit("issued"),
        start=pl.when("carried").then(month_number(opening or close)).otherwise(start_instant(recognised)),
    )

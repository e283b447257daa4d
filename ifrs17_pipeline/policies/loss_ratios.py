"""The loss ratio that serves each group."""

import polars as pl
from polars import col

NARROWED_BY = ("group_id", "profitability", "issue_year")
"""From the most particular to the least."""


def serving(groups: pl.DataFrame, loss_ratios: pl.DataFrame) -> pl.DataFrame:
    """The row of `loss_ratios` for each of `policy_groups` that has one: the latest of those that fit it best."""
    own = groups.select("portfolio", "group_id", "issue_year", col("profitability").fill_null("remaining"))
    given = [col(f"{name}_given") for name in NARROWED_BY]
    return (
        own.join(loss_ratios, on="portfolio", suffix="_given")
        .filter(each.is_null() | (each == col(name)) for name, each in zip(NARROWED_BY, given, strict=True))
        .sort(*(each.is_not_null() for each in given), "valuation_date")
        .unique("group_id", keep="last")
    )


def with_ratios(rows: pl.DataFrame, groups: pl.DataFrame, loss_ratios: pl.DataFrame) -> pl.DataFrame:
    """Adds each row's `loss_ratio` and `maintenance_ratio`, which are null for a group that has none."""
    ratios = serving(groups, loss_ratios).select(
        "group_id", "loss_ratio", "maintenance_ratio", estimate_date="valuation_date"
    )
    return rows.join(ratios, on="group_id", how="left")

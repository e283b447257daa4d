"""Which projected cash flows are in force for a group, by calendar month."""

import polars as pl
from polars import col

from ifrs17_pipeline.periods import end_instant, month_number_of, start_instant

KNOWN = ("group_id", "known_on", "recognition_date", "first_month")


def in_force(projections: pl.LazyFrame, new_business: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """Each group's latest estimate on its `known_on` date, with the contracts that had joined it since."""
    rows, dated = projections.with_columns(joins=False), col("valuation_date")
    if len(new_business):
        joined = new_business.lazy().with_columns(valuation_date="issue_date", joins=True)
        rows = pl.concat([rows, joined], how="diagonal")
    estimated = dated.filter(~col("joins")).max().over("group_id")
    return _by_month(
        rows.join(groups.lazy().select(KNOWN), on="group_id")
        .filter(dated <= col("known_on"))
        .filter(pl.when("joins").then((dated > estimated).fill_null(True)).otherwise(dated == estimated))
    )


def joined_since(new_business: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The contracts that joined each group after its `known_on` date."""
    rows = new_business.lazy().with_columns(valuation_date="issue_date", joins=True)
    return _by_month(rows.join(groups.lazy().select(KNOWN), on="group_id").filter(col("issue_date") > col("known_on")))


def _by_month(rows: pl.LazyFrame) -> pl.DataFrame:
    """`early` is the month's start.

    What is dated before its contracts' first month, such as a premium paid in advance, falls at the start of that.
    """
    issued = pl.when("joins").then("valuation_date").otherwise("recognition_date")
    start, last = start_instant(col("period_start")), month_number_of(col("period_end"))
    first = pl.min_horizontal(start.floor().cast(pl.Int64) + 1, last)
    middle = ((start + end_instant(col("period_end"))) / 2).ceil().cast(pl.Int64).clip(first, last)
    # Cash on the day of recognition is in that month's `actuals`, even on its last day.
    at_start = pl.when(period_start=issued).then(month_number_of(col("period_start")))
    month = pl.when(timing="start").then(at_start.otherwise(first)).when(timing="mid").then(middle).otherwise(last)
    months = pl.int_ranges(pl.when(timing="uniform").then(first).otherwise(month), month + 1)
    amounts = col("amount", "minimum")
    return (
        rows.with_columns(
            month=months,
            early=(col("timing") == "start") & (month > start),
            first_month=pl.max_horizontal("first_month", month_number_of(issued)),
        )
        .select("group_id", "flow", "month", "first_month", "early", amounts / col("month").list.len())
        .explode("month")
        .select(
            "group_id",
            "flow",
            pl.max_horizontal("month", "first_month"),
            col("early") | (col("month") < col("first_month")),
            amounts,
        )
        .sort(pl.all())
        .collect()
    )

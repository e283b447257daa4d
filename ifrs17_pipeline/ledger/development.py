"""The estimates that make up the claims development table (IFRS 17 paragraph 130)."""

import polars as pl

from ifrs17_pipeline.periods import Calendar, accident_year_of

YEAR = ["portfolio", "side", "accident_year"]
CLAIMS = ["paid", "unpaid"]


def latest_estimates(reserves: pl.DataFrame, year: int) -> pl.DataFrame:
    """Claims alone, like their history: without handling expenses, and before reinsurers' non-performance."""
    return reserves.group_by(YEAR).agg(
        paid=(pl.col("paid") - pl.col("handling_paid")).sum(),
        unpaid=(pl.col("unpaid") - pl.col("handling_unpaid") - pl.col("non_performance")).sum(),
        estimate_year=pl.lit(year, pl.Int64),
    )


def earlier_estimates(history: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """The last estimate in each year before that of transition.

    A settled year keeps its estimate once it drops out of the history. Any other gap in one segment makes the
    portfolio's figure null: a sum of the rest would show development that never happened.
    """
    series = [*YEAR, "segment"]
    sign = pl.when(pl.col("side") == "held").then(-1).otherwise(1)
    known_in = accident_year_of(pl.col("valuation_date"), calendar.accident_lead)
    known = history.with_columns(pl.col(CLAIMS) * sign, known_in=known_in).sort("valuation_date")
    wanted = (
        known.select(series)
        .unique()
        .with_columns(estimate_year=pl.int_ranges("accident_year", calendar.accident_year(calendar.transition)))
        .explode("estimate_year")
        .drop_nulls()
        .sort("estimate_year")
    )
    found = wanted.join_asof(known, left_on="estimate_year", right_on="known_in", by=series, check_sortedness=False)
    of_that_year = pl.col("known_in") == pl.col("estimate_year")
    usable = ((of_that_year & pl.col("unpaid").is_not_null()) | (pl.col("unpaid") == 0)).fill_null(False)
    return found.group_by(*YEAR, "estimate_year").agg(
        pl.when(usable.all()).then(pl.col(name).sum()).alias(name) for name in CLAIMS
    )

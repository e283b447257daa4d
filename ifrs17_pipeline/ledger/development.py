"""The estimates that make up the claims development table (IFRS 17 paragraph 130)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.settings import Settings

YEAR = ["portfolio", "side", "accident_year"]
CLAIMS = ["paid", "unpaid"]


def latest_estimates(reserves: pl.DataFrame, day: date) -> pl.DataFrame:
    return reserves.group_by(YEAR).agg(pl.col(CLAIMS).sum()).with_columns(estimate_year=pl.lit(day.year, pl.Int64))


def earlier_estimates(claims: pl.DataFrame, groups: pl.DataFrame, transition: date, settings: Settings) -> pl.DataFrame:
    """The last estimate in each calendar year before that of transition.

    A settled year keeps its estimate once it drops out of the history. Any other gap in one segment makes the
    portfolio's figure null: a sum of the rest would show development that never happened.
    """
    series = [*YEAR, "segment"]
    rows = claims.join(groups.select("group_id", "portfolio", "side"), on="group_id", how="left").with_columns(
        pl.col("portfolio").fill_null(settings.portfolio_of(pl.col("segment"))), pl.col("side").fill_null("issued")
    )
    sign = pl.when(pl.col("side") == "held").then(-1).otherwise(1)
    known = (
        rows.group_by(*series, "valuation_date")
        .agg((pl.col(CLAIMS) * sign).sum())
        .with_columns(known_in=pl.col("valuation_date").dt.year().cast(pl.Int64))
        .sort("valuation_date")
    )
    wanted = (
        known.select(series)
        .unique()
        .with_columns(estimate_year=pl.int_ranges("accident_year", transition.year))
        .explode("estimate_year")
        .drop_nulls()
        .sort("estimate_year")
    )
    found = wanted.join_asof(known, left_on="estimate_year", right_on="known_in", by=series, check_sortedness=False)
    usable = ((pl.col("known_in") == pl.col("estimate_year")) | (pl.col("unpaid") == 0)).fill_null(False)
    return found.group_by(*YEAR, "estimate_year").agg(
        pl.when(usable.all()).then(pl.col(name).sum()).alias(name) for name in CLAIMS
    )

"""The latest report and the latest review of each series of claims, carried from close to close."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import EARNING, age_months, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import YEAR
from ifrs17_pipeline.claims.rows import CLAIMS, HELD, SERIES, cumulative, is_incremental, is_superseded
from ifrs17_pipeline.problems import refuse_rows
from ifrs17_pipeline.settings import Settings

STATE = ["reported_date", "reported_paid", "review_date", "review_paid", "review_unpaid"]
FROM_INPUT = pl.col("kind").is_in(["claims", "handling"])


def latest(carried: pl.DataFrame, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The previous close's series, updated by the rows since. One that has run off keeps its paid amount."""
    reviewed, day = pl.col("unpaid").is_not_null(), pl.col("valuation_date")
    new = rows.select(
        "portfolio",
        *SERIES,
        first_date=day,
        reported_date=day,
        reported_paid="paid",
        review_date=pl.when(reviewed).then(day),
        review_unpaid="unpaid",
    )
    paid = pl.col("reported_paid")
    return (
        pl.concat([carried.drop_nulls("reported_date").select(*new.columns, "review_paid"), new], how="diagonal")
        .sort("reported_date")
        .with_columns(reported_paid=cumulative(paid, settings))
        .with_columns(pl.col("review_paid").fill_null(pl.when(pl.col("review_date").is_not_null()).then(paid)))
        .group_by(SERIES)
        .agg(pl.col("first_date").min(), pl.col("portfolio", *STATE).last(ignore_nulls=True))
        .with_columns(superseded=is_superseded(settings))
    )


def refuse_part_of_gross(series: pl.DataFrame, rows: pl.DataFrame, settings: Settings) -> None:
    """A net row is taken from its date's gross rows, so a settled group that is left out of them would be missed."""
    if (net := rows.filter(basis="net")).is_empty():
        return
    gross = series.filter(CLAIMS, ~HELD, ~pl.col("superseded"), ~is_incremental(settings), pl.col("reported_paid") != 0)
    ended = gross.select("segment", "accident_year", "reported_date", left_out="group_id")
    latest_net = net.filter(pl.col("valuation_date") == pl.col("valuation_date").max().over(YEAR))
    refuse_rows(
        latest_net.join(ended, on=["segment", "accident_year"]).filter(
            pl.col("valuation_date") > pl.col("reported_date")
        ),
        "{segment} {accident_year} is given net on {valuation_date}, when group {left_out!r} has no gross row.",
        "Keep every gross row of a year that is given net, even once it is settled.",
        "basis",
    )


def regrouped(series: pl.DataFrame) -> list[str]:
    """The years whose rows began or ceased to name a group."""
    years = series.filter("superseded", FROM_INPUT).select("segment", "accident_year").unique()
    return sorted(f"{segment} {year} moves to other groups" for segment, year in years.rows())


def late_years(series: pl.DataFrame, previous: date, settings: Settings) -> list[str]:
    """The years that had ended by the previous close, and first appear after it with claims already paid."""
    years = (
        series.filter(FROM_INPUT)
        .group_by(YEAR)
        .agg(pl.col("portfolio", "first_date").min(), pl.col("reported_paid").sum())
    )
    late = with_earning_months(years, settings).filter(
        pl.col("first_date") > previous, age_months(previous) >= 12 + EARNING, pl.col("reported_paid") != 0
    )
    return sorted(
        f"{segment} {year} first appears with {paid:,.2f} paid, which counts as paid in this period"
        for segment, year, paid in late.select("segment", "accident_year", "reported_paid").rows()
    )

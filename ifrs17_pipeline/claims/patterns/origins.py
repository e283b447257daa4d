"""Triangles by origin quarter or month develop at that grain, and their origins' patterns add up to each year's."""

from collections.abc import Callable

import polars as pl

from ifrs17_pipeline.claims.patterns.steps import share_paid
from ifrs17_pipeline.claims.patterns.triangles import AGE, BY_FACTORS, CHOICES, DAY, STEP, TRIANGLE, WHOLE
from ifrs17_pipeline.claims.rows import YEAR
from ifrs17_pipeline.periods import month_number_of
from ifrs17_pipeline.settings import Settings

ORIGIN = [*TRIANGLE, "start"]
START, PAID, WEIGHT = pl.col("start"), pl.col("paid"), pl.col("weight")
MOST_MONTHS_OLD = 36
SHARES = ("cumulative_paid", "indicated")


def at_own_grain(
    rows: pl.DataFrame, years: pl.DataFrame, estimated: Callable[[pl.DataFrame], pl.DataFrame], settings: Settings
) -> pl.DataFrame:
    """The patterns of the segments that can develop so: one for each year with origins, and one for any other.

    `rows` are those of `origin_claims`, and `years` the same triangles by accident year.
    """
    cells = _cells(rows, years, settings)
    own = estimated(_observations(cells)).with_columns(accident_year=pl.lit(None, pl.Int64))
    # A triangle whose valuations are further apart than its origins gives no pattern from its first age.
    own = own.filter((AGE.min() == STEP).over(TRIANGLE))
    latest = cells.join(own, on=TRIANGLE, how="semi").sort("age_months").unique(ORIGIN, keep="last")
    latest = latest.with_columns(accident_year=(START + settings.calendar.accident_lead) // 12)
    latest = latest.with_columns(share=share_paid(latest, own, AGE, "indicated"))
    developed = pl.when(pl.col("share") > 0).then(PAID / pl.col("share")).otherwise(0)
    ultimates = latest.with_columns(ultimate=(PAID + pl.col("unpaid")).fill_null(developed))
    weights = _weights(ultimates, own, settings.calendar.accident_lead)
    ages = own.group_by(TRIANGLE).agg(pl.col("portfolio", "source", "note").first(), last=AGE.max().cast(pl.Int64))
    grid = (
        weights.join(ages, on=TRIANGLE)
        .with_columns(age_months=pl.int_ranges(STEP, pl.col("last") + 12 + 1, STEP))
        .explode("age_months")
    )
    shares = {name: share_paid(grid, own, AGE - pl.col("offset"), name) for name in SHARES}
    return (
        grid.with_columns(**shares)
        .sort("offset")
        .group_by(*YEAR, "age_months")
        .agg(pl.col("portfolio", "source", "note").first(), *((pl.col(name) * WEIGHT).sum() for name in SHARES))
    )


def _cells(rows: pl.DataFrame, years: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Each origin's cumulative amounts, in the segments that have all but their oldest year at one grain.

    Rows by year may follow them, as between reviews, for up to `MOST_MONTHS_OLD`.
    """
    start, side = month_number_of(pl.col("origin_start")) - 1, pl.lit("issued")
    cells = (
        rows.sort("group_id")
        .group_by("valuation_date", "segment", side=side, start=start, pattern_step_months="origin_months")
        .agg(pl.col("paid", "one_off").sum(), unpaid=pl.when(~pl.col("unpaid").has_nulls()).then(pl.sum("unpaid")))
        .with_columns(accident_year=(START + settings.calendar.accident_lead) // 12)
        .filter(STEP.n_unique().over(TRIANGLE) == 1)
        .join(years.select("portfolio", *TRIANGLE).unique(TRIANGLE), on=TRIANGLE)
    )
    year = pl.col("accident_year")
    spans = cells.group_by(TRIANGLE).agg(first_year=year.min(), last_month=month_number_of(DAY).max())
    older = (year > year.min().over(TRIANGLE)) & (year < pl.col("first_year"))
    beyond = years.join(spans, on=TRIANGLE).filter(
        older | (month_number_of(DAY) > pl.col("last_month") + MOST_MONTHS_OLD)
    )
    cells = cells.join(beyond, on=TRIANGLE, how="anti")
    cells = settings.with_policy(
        cells, "pattern_method", "pattern_average", "pattern_latest", "paid_amounts", "year_basis"
    )
    cells = cells.filter(year_basis="accident").with_columns(
        pl.col("pattern_latest").cast(pl.Int64) * 12 // STEP, age_months=month_number_of(DAY) - START
    )
    # An incremental extract has no row for a date on which an origin paid nothing.
    increments = cells.filter(paid_amounts="incremental")
    unpaid_then = (
        increments.drop("valuation_date")
        .unique(ORIGIN)
        .join(increments.select("segment", "valuation_date").unique(), on="segment")
        .with_columns(paid=0.0, one_off=0.0, unpaid=None, age_months=month_number_of(DAY) - START)
        .filter(AGE > 0)
        .join(increments, on=[*ORIGIN, "valuation_date"], how="anti")
    )
    cells = pl.concat([cells, unpaid_then], how="diagonal_relaxed").sort("valuation_date")
    return cells.with_columns(
        paid=pl.when(paid_amounts="incremental").then(PAID.cum_sum().over(ORIGIN)).otherwise(PAID)
    )


def _observations(cells: pl.DataFrame) -> pl.DataFrame:
    """As `triangles.observations` gives them, with each origin in the place of a year."""
    cells = cells.filter(AGE % STEP == 0)
    ultimates = cells.drop_nulls("unpaid").unique(ORIGIN, keep="last").select(*ORIGIN, whole=PAID + pl.col("unpaid"))
    by_ultimates = pl.col("unpaid").is_not_null().any().over(TRIANGLE) & (
        pl.col("pattern_method") == "paid_to_ultimate"
    )
    method = pl.when(by_ultimates).then("pattern_method").otherwise(pl.lit("development_factors"))
    cells = cells.select("portfolio", *ORIGIN, *CHOICES, "age_months", method=method, part="paid")
    later = cells.filter(BY_FACTORS).select(*ORIGIN, age_months=AGE - STEP, whole="part")
    ratios = cells.filter(~BY_FACTORS).join(ultimates.filter(WHOLE > 0), on=ORIGIN)
    return pl.concat([ratios, cells.join(later, on=[*ORIGIN, "age_months"])]).rename({"start": "accident_year"})


def _weights(ultimates: pl.DataFrame, own: pl.DataFrame, lead: int) -> pl.DataFrame:
    """Each origin's share of its year, by its `offset` in months. One that has not begun is like the average.

    The shares are those of the ultimates, so a year's paid amount ÷ its pattern is the sum of its origins' ultimates.
    """
    offset, ultimate = pl.col("offset"), pl.col("ultimate")
    years = ultimates.group_by(*YEAR, "pattern_step_months").agg(
        age=(AGE + (START + lead) % 12).max(), total=ultimate.sum()
    )
    evenly = own.select(*YEAR, "pattern_step_months").unique().with_columns(age=0, total=1.0)
    begun = offset < pl.col("age")
    share = ultimate.fill_null(0) / pl.col("total") * begun.mean().over(YEAR)
    return (
        pl.concat([years.filter(pl.col("total") > 0), evenly], how="diagonal_relaxed")
        .with_columns(offset=pl.int_ranges(0, 12, STEP))
        .explode("offset")
        .join(ultimates.select(*YEAR, "ultimate", offset=(START + lead) % 12), on=[*YEAR, "offset"], how="left")
        .select(*YEAR, "pattern_step_months", "offset", weight=pl.when(begun).then(share).otherwise(STEP / 12))
    )

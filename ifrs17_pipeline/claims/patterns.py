"""Payment patterns: as given, or from the segment's own triangle (CIA 222159, section 3.1)."""

import polars as pl

from ifrs17_pipeline.periods import month_number_of

COLUMNS = ["segment", "age_months", "cumulative_paid", "source"]


def select_patterns(given: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """A pattern for every segment of the claims. One with no usable triangle is paid within 12 months."""
    segments = claims.select("segment").unique()
    dated = pl.col("valuation_date").to_physical().fill_null(-(10**6))
    latest = given.filter(dated == dated.max().over("segment")).join(segments, on="segment", how="semi")
    chosen = pl.concat(
        [
            latest.with_columns(source=pl.lit("given")).select(COLUMNS),
            _from_triangle(claims.join(latest, on="segment", how="anti")),
        ]
    )
    fallback = segments.join(chosen, on="segment", how="anti").with_columns(
        age_months=12.0, cumulative_paid=1.0, source=pl.lit("fallback")
    )
    return (
        pl.concat([chosen, fallback])
        .with_columns(accident_year=None)
        .join(pl.DataFrame({"side": ["issued", "held"]}), how="cross")
    )


def _from_triangle(claims: pl.DataFrame) -> pl.DataFrame:
    """At each 12 months of age, the paid amounts over the latest ultimates of the same accident years."""
    cells = claims.group_by("segment", "accident_year", "valuation_date").agg(pl.col("paid", "unpaid").sum())
    ultimate = (pl.col("paid") + pl.col("unpaid")).sort_by("valuation_date").last().over("segment", "accident_year")
    age = (month_number_of(pl.col("valuation_date")) - 12 * pl.col("accident_year")).cast(pl.Float64)
    return (
        cells.with_columns(ultimate=ultimate, age_months=age)
        .filter(pl.col("age_months") % 12 == 0, pl.col("ultimate") > 0)
        .group_by("segment", "age_months")
        .agg(cumulative_paid=pl.col("paid").sum() / pl.col("ultimate").sum())
        .sort("segment", "age_months")
        .with_columns(pl.col("cumulative_paid").clip(0, 1).cum_max().over("segment"), source=pl.lit("triangle"))
    )

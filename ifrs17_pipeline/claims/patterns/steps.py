"""A year's payment pattern, as steps from one age to the next."""

import polars as pl

from ifrs17_pipeline.claims.rows import YEAR

NEGLIGIBLE_SHARE = 1e-9
LENGTH = pl.col("to_age") - pl.col("from_age")


def steps_of(years: pl.DataFrame, patterns: pl.DataFrame, column: str = "cumulative_paid") -> pl.DataFrame:
    """Each row of `years` with every step of its pattern: the year's own, or else its segment's."""
    steps = _steps(patterns, column)
    own = steps.drop_nulls("accident_year")
    shared = steps.filter(pl.col("accident_year").is_null()).drop("accident_year")
    if own.is_empty():
        return years.join(shared, on=["segment", "side"])
    rest = years.join(own, on=YEAR, how="anti")
    return pl.concat([years.join(own, on=YEAR), rest.join(shared, on=["segment", "side"])])


def share_paid(years: pl.DataFrame, patterns: pl.DataFrame, age: pl.Expr, column: str = "cumulative_paid") -> pl.Series:
    """For each row, its pattern at an age. A pattern is linear between its ages, from 0 at age 0."""
    rows = years.with_columns(at_age=age).select(*YEAR, "at_age").with_row_index()
    reached = ((pl.col("at_age") - pl.col("from_age")) / LENGTH).clip(0, 1)
    shares = steps_of(rows, patterns, column).group_by("index").agg(share=(pl.col("step_share") * reached).sum())
    return rows.join(shares, on="index", how="left", maintain_order="left")["share"]


def _steps(patterns: pl.DataFrame, column: str) -> pl.DataFrame:
    """A pattern that ends below 100% gains a last step that pays the rest. Indicated shares always end at 100%."""
    left = pl.col("left").abs() if column == "indicated" else pl.col("left")
    first = pl.any_horizontal(pl.col(YEAR).ne_missing(pl.col(YEAR).shift()))
    steps = patterns.sort(*YEAR, "age_months").select(
        *YEAR,
        from_age=pl.when(first).then(0).otherwise(pl.col("age_months").shift()),
        to_age="age_months",
        step_share=pl.col(column) - pl.when(first).then(0).otherwise(pl.col(column).shift()),
        left=1 - pl.col(column),
    )
    tails = (
        steps.unique(YEAR, keep="last")
        .filter(left > NEGLIGIBLE_SHARE)
        .with_columns(from_age="to_age", to_age=pl.col("to_age") + LENGTH, step_share="left")
    )
    return pl.concat([steps, tails]).drop("left")

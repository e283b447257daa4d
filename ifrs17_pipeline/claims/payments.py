"""Spreads unpaid claims over their expected payment dates, and discounts them (CIA 222159, sections 3.2 and 6)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import age_months, pattern_age, with_earning_months
from ifrs17_pipeline.claims.patterns.steps import LENGTH, NEGLIGIBLE_SHARE, steps_of
from ifrs17_pipeline.claims.rows import YEAR
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.settings import Settings

SCHEDULE = [*YEAR, "timing", "earning_months"]

# Where later recoveries all but cancel later payments, a reserve would be spread as huge flows of both signs.
MOST_LEVERAGE = 10


def expected_payments(reserves: pl.DataFrame, patterns: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """Each row's `unpaid`, as an `amount` at each `term_months`."""
    unpaid = _open(reserves, settings).sort("group_id", "segment", "accident_year")
    years = unpaid.select(SCHEDULE).unique(maintain_order=True).with_row_index("schedule")
    schedules = _timed(_remaining_steps(years, patterns, age_months(day, settings.calendar.accident_lead))).sort(
        "schedule", "term_months"
    )
    return (
        unpaid.join(years, on=SCHEDULE, maintain_order="left")
        .select(*reserves.columns, "schedule")
        .join(schedules, on="schedule", maintain_order="left_right")
        .with_columns(amount=pl.col("unpaid") * pl.col("share"))
    )


def discounted_payments(payments: pl.DataFrame, curves: Curves, settings: Settings) -> pl.DataFrame:
    runs = payments["portfolio"].rle().struct.unnest().rename({"value": "portfolio"})
    rows = curves.rows(settings.with_policy(runs, "lic_curve")["lic_curve"]).repeat(runs["len"].to_numpy())
    factor = curves.factor(rows, payments["term_months"].to_numpy())
    return payments.with_columns(discount_factor=factor, present_value=pl.col("amount") * factor)


def unstable_years(reserves: pl.DataFrame, patterns: pl.DataFrame, day: date, settings: Settings) -> list[str]:
    """The years whose remaining steps nearly cancel, so that their sizes are used without their signs."""
    falling = patterns.sort("age_months").filter(pl.col("cumulative_paid").diff().over(YEAR) < 0)
    if falling.is_empty():
        return []
    at_risk = _open(reserves.join(falling, on=["segment", "side"], how="semi"), settings)
    years = (
        at_risk.select(SCHEDULE)
        .unique()
        .with_row_index("schedule")
        .with_columns(age=pattern_age(age_months(day, settings.calendar.accident_lead)))
    )
    unstable = _later_steps(steps_of(years, patterns)).filter("unstable").join(years, on="schedule")
    return sorted({f"{segment} {year}" for segment, year in unstable.select("segment", "accident_year").rows()})


def _open(reserves: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    return with_earning_months(settings.with_policy(reserves.filter(pl.col("unpaid") != 0), "timing"), settings)


def _later_steps(steps: pl.DataFrame) -> pl.DataFrame:
    """The part of each step that is still to come, from `start` to `end` months after the close."""
    age, size = pl.col("age"), pl.col("size")
    return (
        steps.filter(pl.col("to_age") > age)
        .select("schedule", "timing", "from_age", "to_age", "step_share", "age")
        .with_columns(start=(pl.col("from_age") - age).clip(lower_bound=0), end=pl.col("to_age") - age)
        .with_columns(size=pl.col("step_share") * (pl.col("end") - pl.col("start")) / LENGTH)
        .filter(pl.col("end") > 0, size.abs() > NEGLIGIBLE_SHARE)
        .with_columns(unstable=(size.abs().sum() > MOST_LEVERAGE * size.sum().abs()).over("schedule"))
    )


def _remaining_steps(years: pl.DataFrame, patterns: pl.DataFrame, age: pl.Expr) -> pl.DataFrame:
    """The share of each year's unpaid amount in each later step. With none left, it is paid over one more."""
    aged = years.with_columns(age=pattern_age(age))
    steps, size = steps_of(aged, patterns), pl.col("size")
    remaining = (
        _later_steps(steps)
        .with_columns(size=pl.when("unstable").then(size.abs()).otherwise(size))
        .select("schedule", "timing", "start", "end", share=size / size.sum().over("schedule"))
    )
    exhausted = (
        steps.join(remaining, on="schedule", how="anti")
        .group_by("schedule", "timing")
        .agg(start=0.0, end=LENGTH.sort_by("to_age").last(), share=1.0)
    )
    return pl.concat([remaining, exhausted])


def _timed(steps: pl.DataFrame) -> pl.DataFrame:
    """Dates each step's payment. A uniform step is first cut at month-ends, and each piece is paid at its middle."""
    start, end, timing = pl.col("start"), pl.col("end"), pl.col("timing")
    pieces = (
        steps.filter(timing == "uniform")
        .with_columns(month=pl.int_ranges(start.floor().cast(int), end.ceil().cast(int)), length=end - start)
        .explode("month")
        .with_columns(start=pl.max_horizontal(start, "month"), end=pl.min_horizontal(end, pl.col("month") + 1))
        .with_columns(share=pl.col("share") * (end - start) / pl.col("length"))
        .select(steps.columns)
    )
    term = pl.when(timing == "start").then(start).when(timing == "end").then(end).otherwise((start + end) / 2)
    return pl.concat([steps.filter(timing != "uniform"), pieces]).select("schedule", "share", term_months=term)

"""Spreads unpaid claims over their expected payment dates, and discounts them (CIA 222159, sections 3.2 and 6)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.reserves import age_months
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.settings import Settings

SCHEDULE = ["segment", "accident_year", "timing"]
NEGLIGIBLE_SHARE = 1e-9


def expected_payments(reserves: pl.DataFrame, patterns: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    unpaid = settings.with_policy(reserves.filter(pl.col("unpaid") != 0), "timing")
    schedules = _timed(_remaining_steps(unpaid.select(SCHEDULE).unique(), _steps(patterns), day))
    return (
        unpaid.join(schedules, on=SCHEDULE)
        .with_columns(amount=pl.col("unpaid") * pl.col("share"))
        .sort("group_id", "segment", "accident_year", "term_months")
    )


def discounted_payments(payments: pl.DataFrame, curves: Curves, settings: Settings) -> pl.DataFrame:
    rows = curves.rows(settings.with_policy(payments, "lic_curve")["lic_curve"])
    factor = curves.factor(rows, payments["term_months"].to_numpy())
    return payments.with_columns(discount_factor=factor, present_value=pl.col("amount") * factor)


def _steps(patterns: pl.DataFrame) -> pl.DataFrame:
    """Each pattern as steps from one age to the next. One that ends below 100% gains a last step that pays the rest."""
    steps = (
        patterns.filter(pl.col("age_months") > 0)
        .sort("segment", "age_months")
        .select(
            "segment",
            from_age=pl.col("age_months").shift(fill_value=0).over("segment"),
            to_age="age_months",
            paid=pl.col("cumulative_paid") - pl.col("cumulative_paid").shift(fill_value=0).over("segment"),
            left=1 - pl.col("cumulative_paid"),
        )
    )
    tails = (
        steps.unique("segment", keep="last")
        .filter(pl.col("left") > NEGLIGIBLE_SHARE)
        .with_columns(from_age="to_age", to_age=2 * pl.col("to_age") - pl.col("from_age"), paid="left")
    )
    return pl.concat([steps, tails]).drop("left")


def _remaining_steps(years: pl.DataFrame, steps: pl.DataFrame, day: date) -> pl.DataFrame:
    """The share of each year's unpaid amount that falls between `start` and `end` months from the close."""
    # A young year's claims were incurred, on average, halfway through the part of it that has passed.
    age = pl.when(age_months(day) < 12).then(6 + age_months(day) / 2).otherwise(age_months(day))
    length = pl.col("to_age") - pl.col("from_age")
    remaining = (
        years.join(steps, on="segment")
        .with_columns(start=(pl.col("from_age") - age).clip(lower_bound=0), end=pl.col("to_age") - age)
        .with_columns(paid=pl.col("paid") * (pl.col("end") - pl.col("start")) / length)
        .filter(pl.col("end") > 0, pl.col("paid") != 0)
        .filter(pl.col("paid").sum().over(SCHEDULE).abs() > NEGLIGIBLE_SHARE)
        .select(*SCHEDULE, "start", "end", share=pl.col("paid") / pl.col("paid").sum().over(SCHEDULE))
    )
    last_step = steps.group_by("segment").agg(start=0.0, end=length.sort_by("to_age").last(), share=1.0)
    exhausted = years.join(remaining, on=SCHEDULE, how="anti").join(last_step, on="segment")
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
    return pl.concat([steps.filter(timing != "uniform"), pieces]).select(*SCHEDULE, "share", term_months=term)

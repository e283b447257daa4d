"""Rolls a review forward: its ultimate stands, with the claims incurred since, and what is not yet paid is unpaid."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.cover import Cover
from ifrs17_pipeline.claims.estimates.growth import growth
from ifrs17_pipeline.claims.estimates.position import CHOICE, ESTIMATE, PAID, PAID_DATE, REVIEW_UNPAID, REVIEWED
from ifrs17_pipeline.claims.exposure import age_months, age_on, pattern_age
from ifrs17_pipeline.claims.patterns.steps import NEGLIGIBLE_SHARE, share_paid
from ifrs17_pipeline.claims.rows import CLAIMS, FROM_INPUT, HELD, SERIES, YEAR
from ifrs17_pipeline.problems import described

KIND = [*YEAR, "kind"]
ULTIMATE, ADDED, UNPAID = pl.col("ultimate"), pl.col("added"), pl.col("unpaid")
ROLLED = ESTIMATE.is_in(["rolled_forward", "new_year"])
NEEDS_PAID = (CHOICE == "roll_actual") & FROM_INPUT


def rolled_forward(
    series: pl.DataFrame, patterns: pl.DataFrame, cover: Cover, day: date
) -> tuple[pl.DataFrame, list[str]]:
    """The series with the amounts of those that are `rolled_forward`, rows for what is new since, and any warnings."""
    rolled = series.filter(estimate="rolled_forward").with_row_index()
    incurred, warnings = growth(rolled, series, cover, day)
    added = rolled.join(incurred.filter("own").select("index", added="amount"), on="index", how="left")
    reviewed = _reviewed(added.with_columns(ADDED.fill_null(0.0)), patterns, day, cover.lead).select(series.columns)
    series = pl.concat([series.remove(estimate="rolled_forward"), reviewed])
    choices = pl.col("portfolio", "missing_unpaid", "earning_months", "extract_reaches")
    new = incurred.filter(~pl.col("own")).drop("portfolio").join(rolled.select("index", choices), on="index")
    new = new.group_by(SERIES).agg(choices.min(), ultimate=pl.col("amount").sum())
    series, excesses = _within_gross(_with_new(series, new, patterns, day, cover.lead) if len(new) else series)
    return series, [*warnings, *excesses, *_unmarked(rolled.join(incurred, on="index", how="semi"))]


def _reviewed(series: pl.DataFrame, patterns: pl.DataFrame, day: date, lead: int) -> pl.DataFrame:
    left = [
        1 - share_paid(series, patterns, pattern_age(age)) for age in (age_on(REVIEWED, lead), age_months(day, lead))
    ]
    at_review = pl.col("review_paid") + REVIEW_UNPAID
    series = series.with_columns(before=left[0], after=left[1], ultimate=at_review + ADDED)
    before, actual = pl.col("before"), PAID_DATE.eq(day)
    still_unpaid = pl.when(before > NEGLIGIBLE_SHARE).then((pl.col("after") / before).clip(0, 1)).otherwise(1.0)
    grown = pl.when(at_review != 0).then(REVIEW_UNPAID * ULTIMATE / at_review).otherwise(REVIEW_UNPAID + ADDED)
    expected = grown * still_unpaid
    # Payments beyond the review's ultimate are a loss, and not a negative reserve.
    remainder = pl.when(REVIEW_UNPAID < 0).then(ULTIMATE - PAID).otherwise((ULTIMATE - PAID).clip(lower_bound=0))
    run_off = (REVIEW_UNPAID == 0) & (ADDED == 0)
    return series.with_columns(
        paid=pl.when(actual | run_off | ~FROM_INPUT).then(PAID).otherwise(ULTIMATE - expected),
        unpaid=pl.when(run_off).then(0.0).when(actual).then(remainder).otherwise(expected),
        estimate=pl.when(NEEDS_PAID & ~actual & ~run_off).then(pl.lit("no_paid")).otherwise(ESTIMATE),
    )


def _with_new(series: pl.DataFrame, new: pl.DataFrame, patterns: pl.DataFrame, day: date, lead: int) -> pl.DataFrame:
    """Adds the years and treaties that have had no review. What has been paid on them stays in its own rows.

    A treaty has the payments that name it, and its share of those that name none.
    """
    series, new = series.with_row_index("payer"), new.with_row_index()
    payers = series.filter(REVIEWED.is_null()).select("payer", *KIND, "reported_paid", "paid_date", paid_by="group_id")
    total = ULTIMATE.abs().sum().over("payer")
    share = pl.when(total > 0).then(ULTIMATE.abs() / total).otherwise(1 / pl.len().over("payer"))
    pairs = new.join(payers, on=KIND).filter((pl.col("paid_by") == pl.col("group_id")).fill_null(True))
    reported = pairs.with_columns(actual=PAID * share).group_by("index")
    new = new.join(reported.agg(pl.col("actual").sum(), current=PAID_DATE.eq(day).all()), on="index", how="left")
    actual = pl.col("actual").fill_null(pl.when("extract_reaches").then(0.0))
    expected = ULTIMATE * share_paid(new, patterns, pattern_age(age_months(day, lead)))
    lacks_paid = ~pl.col("current").fill_null(~NEEDS_PAID | pl.col("extract_reaches") | (ULTIMATE == 0))
    new = new.with_columns(
        paid=pl.when(actual.is_null() & FROM_INPUT).then(expected).otherwise(0.0),
        unpaid=(ULTIMATE - actual.fill_null(expected)).clip(lower_bound=0),
        estimate=pl.when(lacks_paid).then(pl.lit("no_paid")).otherwise(pl.lit("new_year")),
    )
    paying = pl.col("payer").is_in(pairs["payer"].implode())
    series = series.with_columns(estimate=pl.when(paying).then(pl.lit("rolled_forward")).otherwise(ESTIMATE))
    return pl.concat([series, new], how="diagonal").select(series.drop("payer").columns)


def _within_gross(series: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """What is only estimated to be ceded is cut, so that a year cedes no more than its gross claims."""
    if series.filter(HELD, ROLLED).is_empty():
        return series, []
    year, paid = ["segment", "accident_year"], pl.col("paid")
    ceded, gross = (((paid + UNPAID) * (CLAIMS & side)).sum().over(year) for side in (HELD, ~HELD))
    excess = (ceded - gross.clip(lower_bound=0)) * (CLAIMS & ~HELD).any().over(year)
    open_to_cut = HELD & CLAIMS & ROLLED
    unpaid, presumed_paid = (each.clip(lower_bound=0) * open_to_cut for each in (UNPAID, paid - PAID.fill_null(0)))
    estimated = (unpaid + presumed_paid).sum().over(year)
    is_cut = (excess > 1e-9 * gross.abs()) & (estimated > 0)
    cut = pl.when(is_cut).then((excess / estimated).clip(upper_bound=1)).otherwise(0.0)
    warnings = described(series.filter(is_cut), "{segment} {accident_year} would cede more than its gross claims")
    return series.with_columns(paid=paid - cut * presumed_paid, unpaid=UNPAID - cut * unpaid), warnings


def _unmarked(growing: pl.DataFrame) -> list[str]:
    """The years that have one-off gross claims, and do not say how much of them is ceded."""
    year, one_off = ["segment", "accident_year"], pl.col("one_off")
    silent = (HELD & one_off.is_not_null()).not_().all().over(year) & (~HELD & (one_off != 0)).any().over(year)
    text = "{segment} {accident_year} has one_off claims gross but none ceded, so all that it cedes is taken to recur"
    return described(growing.filter(CLAIMS).filter(HELD, silent), text)

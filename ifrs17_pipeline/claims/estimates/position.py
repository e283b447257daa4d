"""The latest report and the latest review of each series of claims, carried from close to close."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import EARNING, age_months, with_earning_months
from ifrs17_pipeline.claims.rows import (
    CLAIMS,
    DERIVED,
    FROM_INPUT,
    HELD,
    RECORDED,
    SERIES,
    YEAR,
    cumulative,
    is_incremental,
    is_superseded,
)
from ifrs17_pipeline.problems import described, refuse_rows
from ifrs17_pipeline.settings import Settings

STATE = ["reported_date", "reported_paid", "review_date", "review_paid", "review_unpaid"]
CHOICE, ESTIMATE = pl.col("missing_unpaid"), pl.col("estimate")
REPORTED, REVIEWED, PAID_DATE = pl.col("reported_date"), pl.col("review_date"), pl.col("paid_date")
PAID, REVIEW_UNPAID = pl.col("reported_paid"), pl.col("review_unpaid")
DAY = pl.col("valuation_date")


def latest(carried: pl.DataFrame, rows: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The previous close's series, updated by the rows since. One that has run off keeps its paid amount.

    `paid_date` is the date up to which that amount is known. For increments it is the close if `extract_reaches` it.
    """
    reviewed = pl.col("unpaid").is_not_null()
    new = rows.filter(~DERIVED | ((day == DAY) & reviewed)).select(
        "portfolio",
        *SERIES,
        first_date=DAY,
        first_claim_date=pl.lit(None, pl.Date),
        reported_date=DAY,
        reported_paid="paid",
        review_date=pl.when(reviewed).then(DAY),
        review_unpaid="unpaid",
    )
    carried = carried.drop_nulls("reported_date").filter(~DERIVED).select(*new.columns, "review_paid")
    claimed = pl.when((PAID != 0) | (REVIEW_UNPAID != 0)).then("first_date")
    reaches = is_incremental(settings) & pl.lit(len(rows.filter(is_incremental(settings), day == DAY, ~reviewed)) > 0)
    return (
        pl.concat([carried, new], how="diagonal")
        .sort("reported_date")
        .with_columns(pl.col("first_claim_date").fill_null(claimed), reported_paid=cumulative(PAID, settings))
        .with_columns(pl.col("review_paid").fill_null(pl.when(REVIEWED.is_not_null()).then(PAID)))
        .group_by(SERIES)
        .agg(pl.col("first_date", "first_claim_date").min(), pl.col("portfolio", *STATE).last(ignore_nulls=True))
        .remove((pl.col("kind") == "claims") & RECORDED.any().over(YEAR))
        .with_columns(superseded=is_superseded(settings), extract_reaches=reaches)
        .with_columns(paid_date=pl.when("extract_reaches").then(day).otherwise(REPORTED))
    )


def restated(carried: pl.DataFrame, rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """With increments added up afresh, since no later row would make good a change to those of a locked period."""
    totals = (
        rows.filter(is_incremental(settings))
        .group_by(SERIES)
        .agg(pl.col("portfolio").last(), first_date=DAY.min(), reported_date=DAY.max(), reported_paid=pl.sum("paid"))
    )
    known = carried.drop_nulls("reported_date")
    late = totals.join(known, on=SERIES, how="anti", nulls_equal=True)
    known = known.join(totals.select(*SERIES, total=PAID), on=SERIES, how="left", nulls_equal=True)
    return pl.concat([known.with_columns(reported_paid=pl.coalesce("total", PAID)), late], how="diagonal")


def with_one_offs(series: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Adds the `one_off` amount of each series' review. A handling reserve that is calculated has the claims' share."""
    if not rows["one_off"].count():
        return series.with_columns(one_off=pl.lit(None, pl.Float64))
    given = rows.drop_nulls("one_off").select(*SERIES, "one_off", "source_file", "source_row", review_date=DAY)
    series = series.join(given, on=[*SERIES, "review_date"], how="left", nulls_equal=True)
    one_off, ultimate = pl.col("one_off"), pl.col("review_paid") + REVIEW_UNPAID
    refuse_rows(
        series.filter(one_off > ultimate.clip(lower_bound=0) + 0.005).with_columns(ultimate=ultimate),
        "{segment} {accident_year} has {one_off:,.2f} one-off ({side}), out of {ultimate:,.2f} paid and unpaid.",
        "Give the part of paid + unpaid that will not recur. For a net row, the rest of the gross one_off is ceded.",
        "one_off",
    )
    share = ((one_off * CLAIMS).sum() / (ultimate * CLAIMS).sum()).over(YEAR).fill_nan(0).clip(0, 1)
    one_off = pl.when(FROM_INPUT | DERIVED).then(one_off).otherwise(ultimate * share)
    return series.with_columns(one_off=one_off).drop("source_file", "source_row")


def left_out(series: pl.DataFrame, previous: date | None) -> list[str]:
    """The segments with open claims that have no row at all in the period, though the extract reaches its end."""
    if previous is None:
        return []
    segments = series.filter("extract_reaches", CLAIMS).group_by("segment", "side")
    silent = segments.agg(REPORTED.max(), is_open=(pl.col("unpaid") != 0).any()).filter("is_open", previous >= REPORTED)
    return described(silent, "{segment} ({side}) has no row since {reported_date}")


def refuse_part_of_gross(series: pl.DataFrame, rows: pl.DataFrame, settings: Settings) -> None:
    """A net row is taken from its date's gross rows, so a settled group that is left out of them would be missed."""
    if (net := rows.filter(basis="net")).is_empty():
        return
    gross = series.filter(CLAIMS, ~HELD, ~pl.col("superseded"), ~is_incremental(settings), PAID != 0)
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
    """The years that had ended by the previous close and first appear after it, if they seem to lack an opening row.

    One with nothing paid may only have been reported late, unless its whole segment is new.
    """
    first = pl.col("first_date")
    years = (
        series.filter(FROM_INPUT)
        .group_by(YEAR)
        .agg(pl.col("portfolio", "first_date").min(), pl.col("reported_paid", "review_unpaid").sum())
        .with_columns(new_segment=first.min().over("segment") > previous)
    )
    ended = age_months(previous, settings.calendar.accident_lead) >= 12 + EARNING
    late = with_earning_months(years, settings).filter(first > previous, ended)
    unopened = late.filter("new_segment", ~HELD, REVIEW_UNPAID != 0)
    text = "{segment} {accident_year} first appears with "
    return [
        *described(late.filter(PAID != 0), text + "{reported_paid:,.2f} paid, which counts as paid in this period"),
        *described(unopened, text + "{review_unpaid:,.2f} unpaid and no opening balance, so that is an expense"),
    ]

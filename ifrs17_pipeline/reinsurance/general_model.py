"""A quota share under the general model, which takes its share of each underlying estimate and of the cash.

Claims, risk and coverage units are ceded for the days that it covers. Premium is ceded in the ratio of the coverage
that falls on those days.
"""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import end_instant, start_instant
from ifrs17_pipeline.reinsurance.terms import ATTACHING, GENERAL, QUOTA_SHARE

FUNDING = col("flow").is_in(["premium", "investment_component"])
SERVICE = col("flow").is_in(["claims", "risk_adjustment", "coverage_units"])
ROW = ("estimate_date", "flow", "period_start", "period_end", "timing", "cause")
# The treaty begins on business that is already in force.
IN_FORCE = col("recognition_date") < col("begins")


def pairs(covered: pl.DataFrame, held: pl.DataFrame, derecognitions: pl.DataFrame) -> pl.DataFrame:
    """Each such treaty beside each underlying `group_id`."""
    return (
        covered.filter(GENERAL, QUOTA_SHARE)
        .join(held.select("treaty_id", begins="recognition_date"), on="treaty_id")
        .join(derecognitions.select("group_id", derecognised="date"), on="group_id", how="left")
        .select(
            "treaty_id",
            "group_id",
            "recognition_date",
            "begins",
            "derecognised",
            ends=pl.when(~ATTACHING).then("end_date"),
            premium_share=col("share") * col("net_covered"),
            claims_share=col("share") * col("net_covered") / col("covered"),
        )
    )


def review_dates(pairs: pl.DataFrame, projections: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """The pairs at each `estimate_date`, since the `earlier` estimates, on which one of a treaty's groups changes."""
    changes = [
        pairs.join(projections.select("group_id", day="valuation_date").unique(), on="group_id"),
        pairs.drop_nulls("derecognised").with_columns(day="derecognised"),
    ]
    last = earlier.group_by(treaty_id="group_id").agg(last=col("estimate_date").max())
    dates = (
        pl.concat(changes)
        .select("treaty_id", estimate_date=pl.max_horizontal("day", "recognition_date", "begins"))
        .unique()
        .join(last, on="treaty_id", how="left")
        .filter((col("estimate_date") > col("last")).fill_null(True))
    )
    return dates.drop("last").join(pairs, on="treaty_id").filter(col("recognition_date") <= col("estimate_date"))


def projected(rows: pl.DataFrame, cash: pl.DataFrame) -> pl.DataFrame:
    """The treaty's estimates, from the underlying `rows` in force at the `review_dates` and the ceded `cash`."""
    first = pl.when(IN_FORCE).then("begins")
    known_end = pl.when(col("derecognised") <= col("estimate_date")).then("derecognised")
    last = pl.min_horizontal(pl.when(SERVICE).then("ends"), known_end)
    ceded = _between(rows.filter(FUNDING | SERVICE), first, last).with_columns(
        col("amount") * pl.when(FUNDING).then("premium_share").otherwise("claims_share")
    )
    first_estimates = rows.filter(col("estimate_date") == col("begins"))
    day = col("begins")
    at_once = (
        cash.filter("early")
        .join(first_estimates, on="treaty_id", how="semi")
        .with_columns(estimate_date=day, period_start=day, period_end=day, timing=pl.lit("start"))
    )
    # An estimate with nothing left to cede must still replace the one before it.
    day = col("estimate_date")
    nil = rows.unique(["treaty_id", "estimate_date"]).with_columns(
        flow=pl.lit("premium"), period_start=day, period_end=day, amount=0.0
    )
    return (
        pl.concat([ceded, at_once, nil.join(ceded, on=["treaty_id", "estimate_date"], how="anti")], how="diagonal")
        .with_columns(col("cause").fill_null("estimate"), group_id="treaty_id")
        .group_by("group_id", *ROW)
        .agg(col("amount").sum())
        .sort("group_id", *ROW)
    )


def cash(pairs: pl.DataFrame, actuals: pl.DataFrame) -> pl.DataFrame:
    """The treaty's share of each premium. What arrived `early`, before the treaty began, is ceded on its first day."""
    early = IN_FORCE & (col("date") < col("begins"))
    return (
        actuals.filter(FUNDING)
        .join(pairs, on="group_id")
        .filter(~early | (col("flow") == "premium"))
        .select(
            "treaty_id",
            "begins",
            "flow",
            group_id="treaty_id",
            early=early,
            date=pl.when(early).then("begins").otherwise("date"),
            amount=col("amount") * col("premium_share"),
        )
    )


def _between(rows: pl.DataFrame, first: pl.Expr, last: pl.Expr) -> pl.DataFrame:
    """The part of each row between two days, either of which may be blank. A payment on one day is in or out."""
    kept_start, kept_end = pl.max_horizontal("period_start", first), pl.min_horizontal("period_end", last)
    start, end = start_instant(col("period_start")), end_instant(col("period_end"))
    instant = pl.when(timing="start").then(start).when(timing="end").then(end).otherwise((start + end) / 2)
    lowest, highest = start_instant(first.fill_null(date.min)), end_instant(last.fill_null(date(9999, 12, 31)))
    on_one_day = (FUNDING & (col("timing") != "uniform")) | (start == end)
    part = (
        pl.when(on_one_day)
        .then(instant.is_between(lowest, highest))
        .otherwise((end_instant(kept_end) - start_instant(kept_start)) / (end - start))
    )
    return (
        rows.with_columns(
            part=part,
            period_start=pl.when(on_one_day).then("period_start").otherwise(kept_start),
            period_end=pl.when(on_one_day).then("period_end").otherwise(kept_end),
        )
        .filter(col("part") > 0)
        .with_columns(col("amount") * col("part"))
    )

"""What the onerous test needs of the claims still to occur: their discounting and their risk adjustment."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.claims.payments import expected_payments
from ifrs17_pipeline.curves.kernel import Curves
from ifrs17_pipeline.periods import month_number, month_number_of
from ifrs17_pipeline.settings import Settings

SEGMENT = ["portfolio", "segment"]


def segment_shares(reserves: pl.DataFrame, patterns: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The segments that have a pattern, each with its `share` of its portfolio's last two years' claims."""
    general = patterns.filter(col("accident_year").is_null(), side="issued")
    recent = reserves.filter(side="issued").filter(
        col("accident_year") >= col("accident_year").max().over("portfolio") - 1
    )
    sizes = recent.group_by("segment").agg(size=(col("paid") + col("unpaid")).sum().clip(lower_bound=0))
    size, total = col("size").fill_null(0.0), col("size").sum().over("portfolio")
    return (
        general.select(col("segment").unique())
        .with_columns(settings.portfolio_of(col("segment")))
        .join(sizes, on="segment", how="left")
        .select(*SEGMENT, share=pl.when(total > 0).then(size / total).otherwise(1 / pl.len().over("portfolio")))
    )


def payment_lags(segments: pl.DataFrame, patterns: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    """The `share` of a month's claims that is paid each `lag` after its end: that of a year one month old."""
    year = close.year + 1
    claims = segments.select(*SEGMENT, group_id="portfolio", side=pl.lit("issued"), unpaid="share")
    claims = claims.with_columns(accident_year=pl.lit(year, pl.Int64))
    payments = expected_payments(claims, patterns, date(year, 1, 31), settings)
    return payments.group_by("portfolio", lag="term_months").agg(share=col("amount").sum())


def discounted(
    by_day: pl.DataFrame, lags: pl.DataFrame, curves: Curves, close: date, settings: Settings
) -> pl.DataFrame:
    """Each group's unearned and bound premium, discounted from the days on which its claims will be paid.

    A portfolio with no pattern pays each month's claims at its end.
    """
    months = (
        by_day.filter(col("day") > close)
        .group_by("portfolio", "group_id", month=month_number_of(col("day")) - month_number(close))
        .agg(col("premium", "bound").sum())
    )
    payments = months.select("portfolio", "month").unique().join(lags, on="portfolio", how="left")
    payments = settings.with_policy(payments, "lrc_curve").with_columns(term=col("month") + col("lag").fill_null(0))
    factor = curves.factor(curves.rows(payments["lrc_curve"]), payments["term"].to_numpy())
    factors = (
        payments.with_columns(factor=col("share").fill_null(1.0) * factor)
        .group_by("portfolio", "month")
        .agg(col("factor").sum())
    )
    return (
        months.join(factors, on=["portfolio", "month"])
        .group_by("group_id")
        .agg(
            discounted_unearned=(col("premium") * col("factor")).sum(),
            discounted_bound=(col("bound") * col("factor")).sum(),
        )
    )


def with_risk_share(groups: pl.DataFrame, risk: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The portfolio's setting or, under another method, the share that its incurred claims have at the close."""
    value = col("present_value").sum()
    share = pl.when(value > 0).then(col("risk_adjustment").sum() / value)
    implied = risk.filter(side="issued").group_by("portfolio").agg(implied=share)
    stated = settings.policy_column("risk_adjustment_method") == "share"
    return groups.join(implied, on="portfolio", how="left").with_columns(
        risk_share=pl.when(stated)
        .then(settings.policy_column("risk_adjustment"))
        .otherwise(col("implied").fill_null(0))
    )

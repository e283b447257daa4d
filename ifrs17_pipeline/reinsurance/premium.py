"""What each treaty has cost so far: its premium, its commission and its reinstatements."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.periods import end_instant, month_number, start_instant
from ifrs17_pipeline.reinsurance.terms import ATTACHING, QUOTA_SHARE, RETROACTIVE, each_portfolio, subject_to


def subject_groups(terms: pl.DataFrame, premium: pl.DataFrame, close: date) -> pl.DataFrame:
    """Each treaty's part of each underlying group, from the rows of `subject.PREMIUM`.

    It has the group's `subject_premium`, and shares of its coverage: `covered` of all of it, `covered_ahead` of what
    remains. A `net_` share is what the quota shares of lower order have left. A quota share's `priced_premium` is net
    of those too, or it would pay for claims that it never sees. `earlier_ahead` is the share of what remains that is on
    terms from before a losses occurring treaty, and `later_contracts` says whether it covers any others.
    """
    earned, exposure = col("accident_date") <= close, col("exposure")
    numbered = premium.with_row_index("row").with_columns(
        whole=exposure.sum().over("group_id"), ahead=(exposure * ~earned).sum().over("group_id")
    )
    rows = subject_to(terms.filter(~RETROACTIVE), numbered)
    left = (
        rows.group_by("row", "order")
        .agg(left=1 - (col("share") * QUOTA_SHARE).sum())
        .sort("order")
        .with_columns(col("left").cum_prod().shift(fill_value=1.0).over("row"))
    )

    def share(part: pl.Expr, whole: str) -> pl.Expr:
        return pl.when(col(whole).first() > 1e-9).then(part.sum() / col(whole).first()).otherwise(0.0).clip(0, 1)

    earlier = (
        numbered.join(each_portfolio(terms.filter(~ATTACHING)), on="portfolio")
        .filter(col("term_start") < col("start_date"))
        .group_by("treaty_id", "group_id")
        .agg(earlier_ahead=share(exposure * ~earned, "ahead"))
    )
    return (
        rows.join(left, on=["row", "order"])
        .group_by("treaty_id", "portfolio", "group_id")
        .agg(
            subject_premium=(col("premium") * earned).sum(),
            priced_premium=(col("premium") * earned * pl.when(QUOTA_SHARE).then("left").otherwise(1.0)).sum(),
            unearned=(col("premium") * ~earned).sum(),
            covered=share(exposure, "whole"),
            net_covered=share(exposure * col("left"), "whole"),
            covered_ahead=share(exposure * ~earned, "ahead"),
            net_ahead=share(exposure * ~earned * col("left"), "ahead"),
            later_contracts=(col("term_start") >= col("start_date")).any(),
        )
        .join(earlier, on=["treaty_id", "group_id"], how="left")
    )


def priced(lines: pl.DataFrame, subject: pl.DataFrame, losses: pl.DataFrame, close: date) -> pl.DataFrame:
    """Each reinsurer's line with its `premium_earned`, `reinstatement_premium` and `deposit_excess`."""
    totals = subject.group_by("treaty_id").agg(col("subject_premium", "priced_premium", "unearned").sum())
    used = losses.group_by("treaty_id").agg(limit_used=col("covered_incurred").sum())
    known = lines.join(totals, on="treaty_id", how="left").join(used, on="treaty_id", how="left")
    running = (col("end_date") > close) | (ATTACHING & (col("unearned").abs() > 1e-9))
    fixed = col("premium_rate").is_null() | (col("premium") > 0)
    by_rate = pl.max_horizontal(col("premium_rate") * col("subject_premium"), col("minimum_premium") * _passed(close))
    whole_price = pl.max_horizontal("premium_earned", "minimum_premium", col("deposit_premium") * running)
    restored = pl.min_horizontal("limit_used", col("limit") * col("reinstatements")) / col("limit")
    return (
        known.with_columns(col("subject_premium", "priced_premium", "unearned", "limit_used").fill_null(0.0))
        .with_columns(
            premium_earned=pl.when(QUOTA_SHARE)
            .then(col("share") * col("priced_premium"))
            .when(RETROACTIVE)
            .then("premium")
            .when(fixed)
            .then(col("premium") * _elapsed(close))
            .otherwise(by_rate)
        )
        .with_columns(
            reinstatement_premium=pl.when(col("reinstatement_rate") > 0)
            .then(pl.when(fixed).then("premium").otherwise(whole_price) * col("reinstatement_rate") * restored)
            .otherwise(0.0),
            deposit_excess=pl.when(running, col("deposit_premium") > 0)
            .then((_deposit_due(close) - col("premium_earned")) * (1 - col("commission")))
            .otherwise(0.0),
        )
    )


def _elapsed(close: date) -> pl.Expr:
    start = col("start_date")
    return (((close - start).dt.total_days() + 1) / ((col("end_date") - start).dt.total_days() + 1)).clip(0, 1)


def _passed(close: date) -> pl.Expr:
    """The share of the coverage that has passed. Policies that have attached are covered until they expire."""
    written = col("subject_premium") + col("unearned")
    return _elapsed(close) * pl.when(ATTACHING, written > 0).then(col("subject_premium") / written).otherwise(1.0)


def _deposit_due(close: date) -> pl.Expr:
    """Each instalment is due as its part of the term begins."""
    start, count = start_instant(col("start_date")), col("instalments")
    begun = (count * (month_number(close) - start) / (end_instant(col("end_date")) - start)).fill_nan(1).round(9).ceil()
    return col("deposit_premium") * begun.clip(1, count) / count

"""Each treaty as the rows that a user would give for a group of reinsurance held.

The models take its premium and recoveries as settled when they fall due. `balances` puts back what is not.
"""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.reinsurance.cessions import Cessions
from ifrs17_pipeline.reinsurance.subject import parts
from ifrs17_pipeline.reinsurance.terms import ATTACHING, GENERAL, QUOTA_SHARE, RETROACTIVE, SETTLED_FLOWS
from ifrs17_pipeline.settings import Settings


def covered(terms: pl.DataFrame, subject: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """Each treaty beside each underlying group that it covers, with the shares that offset a loss (IFRS 17 B119D).

    Of a group that was being written when the treaty began, only the later contracts count (B119C).
    """
    earlier = col("earlier_ahead").fill_null(0.0) * col("later_contracts")
    dates = groups.select("group_id", "recognition_date", "coverage_end")
    recovered = pl.when(QUOTA_SHARE).then("share").otherwise(col("recovery_share").fill_null(0.0))
    left = pl.when(col("covered_ahead") > 0).then(col("net_ahead") / col("covered_ahead")).otherwise(1.0)
    return (
        subject.filter(col("covered") > 0)
        .join(dates, on="group_id")
        .join(terms.drop("portfolio"), on="treaty_id")
        .with_columns(
            covered_share=(col("covered_ahead") - earlier).clip(0), recovery_share=(recovered * left).clip(0, 1)
        )
        .sort("treaty_id", "group_id")
    )


def groups(terms: pl.DataFrame, covered: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Under the general model a quota share waits for its first underlying group (IFRS 17 paragraph 62A)."""
    underlying = covered.group_by("treaty_id").agg(
        covers=col("group_id").str.join(";"), first=col("recognition_date").min(), last=col("coverage_end").max()
    )
    allowance = (col("claims_share") * col("non_performance_rate")).sum()
    waits = GENERAL & QUOTA_SHARE
    return (
        terms.join(underlying, on="treaty_id", how="left")
        .join(lines.group_by("treaty_id").agg(non_performance=allowance), on="treaty_id")
        .filter(~waits | col("covers").is_not_null())
        .with_columns(
            group_id="treaty_id",
            side=pl.lit("held"),
            recognition_date=pl.max_horizontal("start_date", pl.when(waits).then("first")),
            coverage_end=pl.max_horizontal("end_date", pl.when(ATTACHING).then("last")),
            risk_attaching=ATTACHING,
            retroactive=RETROACTIVE,
        )
    )


def claims(recoveries: pl.DataFrame, given: pl.DataFrame, close: date, settings: Settings) -> pl.DataFrame:
    """`given` has the actuary's rows of `claims`, which the next stage adds to these."""
    if settings.reinsurance.ceded_estimate == "replace":
        recoveries = recoveries.join(given, on=["group_id", "segment", "accident_year"], how="anti")
    return recoveries.filter((col("ceded_paid") != 0) | (col("ceded_unpaid") != 0)).with_columns(
        estimate_date=close, basis=pl.lit("ceded"), paid="ceded_paid", unpaid="ceded_unpaid"
    )


def due(groups: pl.DataFrame, ceded: Cessions) -> pl.DataFrame:
    """What has fallen due so far, besides the premium of a quota share under the general model.

    A reinstatement premium depends on claims, so it reduces recoveries (IFRS 17 paragraph 86(a)).
    """
    in_cash = ceded.recoveries.cells.filter(col("segment").is_null()).select(
        "treaty_id", recovered=col("ceded_paid") + col("ceded_unpaid")
    )
    treaties = groups.select("treaty_id", "model", "start_date").join(ceded.by_treaty, on="treaty_id")
    premium = treaties.filter(~GENERAL | RETROACTIVE).select(
        "group_id", date=pl.when(RETROACTIVE).then("start_date"), flow=pl.lit("premium"), amount="premium_earned"
    )
    recovered = [
        treaties.select("group_id", amount=-col("reinstatement_premium")),
        in_cash.select(group_id="treaty_id", amount="recovered"),
    ]
    return pl.concat([premium, pl.concat(recovered).with_columns(flow=pl.lit("claims"))], how="diagonal")


def settlements(actuals: pl.LazyFrame, treaties: pl.DataFrame) -> pl.DataFrame:
    """The rows of `actuals` that settle a treaty."""
    of_treaty = col("group_id").is_in(treaties["group_id"].implode())
    return actuals.filter(of_treaty, col("flow").is_in(SETTLED_FLOWS)).collect()


def first_estimates(groups: pl.DataFrame, cessions: pl.DataFrame) -> pl.DataFrame:
    """A retroactive cover's price. Any other treaty under the PAA has all its coverage units on its first day, since
    its premium reaches the model only as it is earned."""
    start = col("start_date")
    return (
        groups.filter(~GENERAL | RETROACTIVE)
        .join(cessions.select("group_id", "premium_earned"), on="group_id")
        .select(
            "group_id",
            estimate_date=start,
            flow=pl.when(RETROACTIVE).then(pl.lit("premium")).otherwise(pl.lit("coverage_units")),
            period_start=start,
            period_end=start,
            amount=pl.when(RETROACTIVE).then("premium_earned").otherwise(1.0),
            timing=pl.when(start == start.dt.month_end()).then(pl.lit("end")).otherwise(pl.lit("start")),
            cause=pl.lit("estimate"),
        )
    )


def commissions(lines: pl.DataFrame, groups: pl.DataFrame) -> pl.DataFrame:
    """The fixed commission, as one more agreement of `commissions`."""
    weighted = lines.with_columns(rate=col("commission") * parts(col("premium_earned"), ["group_id"]))
    rates = weighted.join(groups, on="group_id", how="semi").group_by("group_id").agg(col("rate").sum())
    return rates.filter(col("rate") > 0).with_columns(agreement=pl.lit("treaty commission"), payee=pl.lit("purchaser"))

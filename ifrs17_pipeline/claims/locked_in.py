"""The dates whose curves incurred claims lock in (CIA 222159, sections 8 and 14.5; IFRS 17 B72 and B73)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.claims.exposure import average_incurred_month, incurred_share
from ifrs17_pipeline.curves.locked_in import LOCK_WEIGHTS
from ifrs17_pipeline.periods import month_end_of, month_number, start_instant
from ifrs17_pipeline.settings import Settings

PAA, WAY, TERM = pl.col("model") == "paa", pl.col("way"), pl.col("policy_term_months")


def lock_weights(reserves: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """The dates of each group with unpaid claims, except under the PAA without OCI, which needs none.

    `first`, `last` and `month` count from the start of the issue year. The PAA's dates are those of claims, which go on
    for a policy term after that year; the other models' are those of issue.
    """
    year_start = 12 * pl.col("issue_year") - settings.calendar.accident_lead
    open_groups = reserves.filter(pl.col("unpaid") != 0).select("portfolio", "group_id", "issue_year").unique()
    usual = pl.when(PAA).then(pl.lit("average_date")).otherwise(pl.lit("first_date"))
    recognised = start_instant(pl.col("recognition_date")).floor().cast(pl.Int64)
    months, span = month_number(day) - year_start, pl.when(PAA).then(12 + TERM).otherwise(12)
    locking = (
        settings.with_policy(open_groups, "model", "oci", "lic_curve", "policy_term_months")
        .filter(~PAA | pl.col("oci"))
        .join(groups.select("group_id", "recognition_date"), on="group_id", how="left")
        .with_columns(way=settings.policy_column("lic_locked_in").cast(pl.String).fill_null(usual))
        .with_columns(
            purpose=pl.lit("lic"),
            curve="lic_curve",
            provisional=(WAY != "first_date") & (months < span),
            first=(recognised - year_start).fill_null(0),
            last=pl.min_horizontal(months, span),
        )
    )
    average = (average_incurred_month(pl.col("last"), TERM) + 0.5 + 1e-9).floor().cast(pl.Int64)
    one_date = locking.filter(WAY != "average_curve").with_columns(
        month=pl.when(WAY == "average_date").then(average).otherwise("first"), weight=1.0
    )
    weights = pl.concat([one_date, _month_weights(locking.filter(WAY == "average_curve"))])
    return weights.with_columns(curve_date=month_end_of(year_start + pl.col("month"))).select(LOCK_WEIGHTS.names())


def _month_weights(groups: pl.DataFrame) -> pl.DataFrame:
    """Each month's claims or new contracts weigh half on the curve at its start and half on that at its end."""
    month, first, last = pl.col("month"), pl.col("first"), pl.col("last")
    term = pl.when(PAA).then(TERM).otherwise(0)
    weight = incurred_share((month + 1).clip(first, last), term) - incurred_share((month - 1).clip(first, last), term)
    return (
        groups.with_columns(month=pl.int_ranges(first, last + 1))
        .explode("month")
        .with_columns(weight=pl.when(first == last).then(1.0).otherwise(weight))
    )

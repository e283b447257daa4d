"""The dates whose curves incurred claims lock in (CIA 222159, sections 8 and 14.5)."""

from datetime import date

import polars as pl

from ifrs17_pipeline.curves.locked_in import LOCK_WEIGHTS
from ifrs17_pipeline.periods import month_end_of, month_number, start_instant
from ifrs17_pipeline.settings import Settings


def lock_weights(reserves: pl.DataFrame, groups: pl.DataFrame, day: date, settings: Settings) -> pl.DataFrame:
    """A date for each group with unpaid claims, except under the PAA without OCI, which needs none."""
    paa, year_start = pl.col("model") == "paa", 12 * pl.col("issue_year")
    months = month_number(day) - year_start
    incurred = year_start + (_average_incurred_month(months.clip(upper_bound=24)) + 0.5).floor()
    recognised = start_instant(pl.col("recognition_date")).floor().fill_null(year_start)
    open_groups = reserves.filter(pl.col("unpaid") != 0).select("portfolio", "group_id", "issue_year").unique()
    return (
        settings.with_policy(open_groups, "model", "oci", "lic_curve")
        .filter(~paa | pl.col("oci"))
        .join(groups.select("group_id", "recognition_date"), on="group_id", how="left")
        .with_columns(
            purpose=pl.lit("lic"),
            provisional=paa & (months < 24),
            curve="lic_curve",
            curve_date=month_end_of(pl.when(paa).then(incurred).otherwise(recognised).cast(pl.Int64)),
            weight=1.0,
        )
        .select(LOCK_WEIGHTS.names())
    )


def _average_incurred_month(months: pl.Expr) -> pl.Expr:
    """The mean of an exposure that rises for 12 months and falls for 12, over its first `months`."""
    late = (months - 12).clip(lower_bound=0)
    return (months**3 / 3 - 2 * late**3 / 3 - 12 * late**2) / (months**2 / 2 - late**2)

"""Estimates that follow from other estimates, as a commission follows a projected premium."""

from collections.abc import Sequence

import polars as pl

from ifrs17_pipeline.expenses.rows import ALWAYS, in_force, stacked


def as_estimates(rows: pl.DataFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """Gives an estimate that has no rows a nil one, so that it still replaces the estimate before it."""
    nil = dates.join(rows, on=["group_id", "estimate_date"], how="anti").select(
        "group_id",
        "estimate_date",
        flow=pl.lit("acquisition"),
        period_start="estimate_date",
        period_end="estimate_date",
        amount=0.0,
        timing=pl.lit("end"),
        cause=pl.lit("estimate"),
    )
    return stacked([rows, nil]).sort("group_id", "estimate_date", "flow", "period_start", "period_end", "amount")


def estimate_dates(*versions: pl.DataFrame) -> pl.DataFrame:
    """Each date on which any of a group's inputs changes."""
    return pl.concat(rows.select("group_id", estimate_date="valuation_date") for rows in versions).unique()


def restated(dates: pl.DataFrame, estimates: pl.DataFrame, by: Sequence[str] = ("group_id",)) -> pl.DataFrame:
    """The rows in force at each of some dates. They keep their `cause` only on the date when they were new."""
    is_new = pl.col("valuation_date") == pl.col("estimate_date")
    rows = in_force(dates, "estimate_date", estimates, "valuation_date", by)
    return rows.with_columns(cause=pl.when(is_new).then("cause").otherwise(pl.lit("estimate"))).drop("valuation_date")


def with_joiners(projections: pl.DataFrame, new_business: pl.DataFrame) -> pl.DataFrame:
    """Adds a whole estimate for each date on which contracts join a group: the last one, and all that joined since."""
    if new_business.is_empty():
        return projections
    joiners = new_business.rename({"issue_date": "valuation_date"}).with_columns(cause=pl.lit("estimate"))
    whole = estimate_dates(projections)
    dates = estimate_dates(joiners).join(whole, on=["group_id", "estimate_date"], how="anti")
    last = dates.sort("estimate_date").join_asof(
        whole.rename({"estimate_date": "last"}).sort("last"),
        left_on="estimate_date",
        right_on="last",
        by="group_id",
        check_sortedness=False,
    )
    since = pl.col("valuation_date").is_between(pl.col("last").fill_null(ALWAYS), "estimate_date", closed="right")
    joined = last.join(joiners, on="group_id").filter(since).drop("valuation_date")
    added = stacked([restated(dates, projections), joined]).rename({"estimate_date": "valuation_date"})
    return pl.concat([projections, added.select(projections.columns)])

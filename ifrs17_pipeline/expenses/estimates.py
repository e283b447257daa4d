"""The estimates on which rates and unit costs are charged."""

import polars as pl

from ifrs17_pipeline.expenses._rows import ALWAYS, estimate_dates, restated, stacked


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

"""How much of each group's coverage is provided by when (IFRS 17 B119 and B126)."""

import polars as pl
from polars import col

from ifrs17_pipeline.valuation.groups import Period, share_by_time


def by_time(period: Period) -> dict[str, pl.Expr]:
    """The figures that the models take from the calendar."""
    at_close, ended = share_by_time(pl.lit(period.end, pl.Float64)), col("ends") <= period.end
    return {
        "coverage_ended": ended,
        "share_by_time": at_close,
        "time_provided": at_close - pl.when("new").then(0.0).otherwise(share_by_time(col("start"))),
        "time_remaining": 1 - at_close,
        "time_share": pl.when(ended).then(1.0).otherwise((period.end - col("start")) / (col("ends") - col("start"))),
        "share_before_units": pl.when(col("units_from") > col("recognised"))
        .then(share_by_time(col("units_from")))
        .otherwise(0.0),
    }

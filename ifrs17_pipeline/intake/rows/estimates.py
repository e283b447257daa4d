"""An estimate may be dated on any day, but one dated on a month's last business day is that month's."""

from collections.abc import Callable

import polars as pl

from ifrs17_pipeline.intake.survey import Part, distinct_in, surveyed
from ifrs17_pipeline.intake.text.business_days import as_month_end
from ifrs17_pipeline.schemas.base import Input

ESTIMATE = ["group_id", "valuation_date"]


def at_month_ends(parts: list[Part], spec: Input, groups: Callable[[], pl.LazyFrame]) -> list[Part]:
    """Moves such estimates to the month's end, unless that would put one after its group's recognition or next one."""
    if not set(ESTIMATE) <= set(spec.columns) or spec.columns["valuation_date"].kind != "date":
        return parts
    early = pl.Series([day for day in distinct_in(parts, "valuation_date") if as_month_end(day) != day], dtype=pl.Date)
    if early.is_empty():
        return parts
    day, recognised = pl.col("valuation_date"), pl.col("recognition_date")
    end, is_early = day.dt.month_end(), day.is_in(early.implode())
    near = day.is_in(pl.concat([early, early.dt.month_end()]).implode())
    staying = (
        pl.concat(part.rows.filter(near).select(ESTIMATE) for part in parts)
        .unique()
        .join(groups().select("group_id", "recognition_date"), on="group_id", how="left")
        .filter((day < day.max().over("group_id", end)) | recognised.is_between(day, end, closed="left"))
        .select(pl.struct(ESTIMATE))
        .collect()
        .to_series()
    )
    moves = is_early & ~pl.struct(ESTIMATE).is_in(staying.implode()) if len(staying) else is_early
    moved = pl.when(moves).then(day.replace(early, early.dt.month_end())).otherwise(day).alias("valuation_date")
    return [
        surveyed(part.name, part.rows.with_columns(moved), spec)
        if part.survey.distinct["valuation_date"].is_in(early.implode()).any()
        else part
        for part in parts
    ]

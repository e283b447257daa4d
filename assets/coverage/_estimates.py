"""The list of estimates, carried from close to close so that the rows of earlier ones need not be read again."""

from datetime import date

import polars as pl
from polars import col

from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.schemas.coverage.tables import COVERAGE_ESTIMATES
from ifrs17_pipeline.schemas.groups import PROJECTIONS
from ifrs17_pipeline.valuation.estimates import summarised


def listed(close: Close) -> pl.DataFrame:
    """The table `coverage_estimates`. If rows up to the previous close have changed since, all are read again."""
    known = _still_true(close, close.previous)
    rows = close.scan(PROJECTIONS, None if known is None else close.previous).with_columns(origin=pl.lit("input"))
    if "derived_from" in rows.collect_schema():
        rows = rows.filter(col("derived_from").is_null())
    summary = summarised(rows) if known is None else pl.concat([known, summarised(rows)], how="diagonal")
    return summary.rename({"valuation_date": "estimate_date"}).with_columns(
        rows_hash=pl.lit(close.rows_hash(PROJECTIONS, close.date))
    )


def with_summary(close: Close) -> tuple[pl.LazyFrame, pl.DataFrame]:
    """The projections with those that other stages add, and `summarised` of them all."""
    projections, known = with_feeds(close, PROJECTIONS), _still_true(close, close.date)
    if known is None:
        return projections, summarised(projections)
    others = with_feeds(close, PROJECTIONS, after=close.date)
    if "derived_from" in projections.collect_schema():
        # A treaty's derived rows and any that are given for it make one estimate.
        derived = projections.filter(col("derived_from").is_not_null()).select("group_id").unique().collect()
        of_treaties = col("group_id").is_in(derived["group_id"].implode())
        others = pl.concat([others, projections.filter(of_treaties, origin="input")], how="diagonal")
        known = known.remove(of_treaties)
    return projections, pl.concat([known, summarised(others)], how="diagonal")


def _still_true(close: Close, day: date | None) -> pl.DataFrame | None:
    """A close's list, unless it has none or was locked with other rows."""
    known = close.earlier(COVERAGE_ESTIMATES, day)
    if day is None or known.is_empty() or known["rows_hash"][0] != close.rows_hash(PROJECTIONS, day):
        return None
    return known.drop("rows_hash").rename({"estimate_date": "valuation_date"})

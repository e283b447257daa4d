"""Reads that the expense stages share."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from ifrs17_pipeline.engine.stage import Close
from ifrs17_pipeline.expenses.estimates import with_joiners
from ifrs17_pipeline.expenses.groups import known_groups
from ifrs17_pipeline.expenses.rows import stacked
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.schemas.expenses.acquisition import FUTURE_GROUPS
from ifrs17_pipeline.schemas.groups import GROUPS, NEW_BUSINESS, PROJECTIONS

KNOWN_GROUPS = (GROUPS, FUTURE_GROUPS)
ESTIMATES = (PROJECTIONS, NEW_BUSINESS)


def all_groups(close: Close) -> pl.DataFrame:
    """Recognised and future groups. The stage must list `KNOWN_GROUPS` in its reads."""
    return known_groups(close.rows(GROUPS), close.rows(FUTURE_GROUPS))


def rows_of(close: Close, spec: Input, groups: pl.DataFrame) -> pl.DataFrame:
    """An input's rows for some groups."""
    return close.scan(spec).filter(pl.col("group_id").is_in(groups["group_id"].implode())).collect()


def estimates_of(close: Close, groups: pl.DataFrame) -> pl.DataFrame:
    """The user's own estimates for some groups. The stage must list `ESTIMATES` in its reads."""
    return with_joiners(rows_of(close, PROJECTIONS, groups), rows_of(close, NEW_BUSINESS, groups))


def fed(close: Close, tables: Iterable[Table]) -> pl.DataFrame:
    """The rows of some feeds, under their input's column names."""
    rows = stacked(close.table(table).with_columns(origin=pl.lit(table.name)) for table in tables)
    return rows.rename({"estimate_date": "valuation_date"}, strict=False)


def closes_after(close: Close, after: date | None) -> list[date]:
    """The closes after a date, up to this one."""
    return [day for day in close.calendar.closes(close.date) if after is None or day > after]


def since_opening(close: Close, table: Table) -> pl.DataFrame:
    """A workings table at the previous close, if that was measured from the same opening date."""
    return close.earlier(table, close.previous if close.previous != close.opening else None)

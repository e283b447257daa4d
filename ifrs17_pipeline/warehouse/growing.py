"""Tables that hold every row so far at each close. Stored whole, they would grow with the square of the closes."""

from datetime import date
from functools import cache

import polars as pl

from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Derived, Feed, Table


@cache
def growing_tables() -> dict[Table, str]:
    """Each, with the column that dates its rows."""
    whole: list[Feed | Derived] = [
        *declared(catalog.PACKAGE, Feed),
        *(rows for rows in catalog.derived() if rows.cumulative),
    ]
    dated = {rows.table: str(rows.into.dated_by).replace("valuation_date", "estimate_date") for rows in whole}
    return {table: name for table, name in dated.items() if name in table.columns}


def added_rows(earlier: pl.DataFrame, frame: pl.DataFrame, dated_by: str, since: date) -> pl.DataFrame | None:
    """The rows dated after an earlier close, if the rest are just what that close's table holds."""
    is_new = (frame[dated_by] > since).fill_null(False)
    if frame.schema != earlier.schema or len(frame) - is_new.sum() != len(earlier):
        return None
    then, now = (rows.drop("valuation_date").hash_rows().sort() for rows in (earlier, frame.filter(~is_new)))
    return frame.filter(is_new) if then.equals(now) else None

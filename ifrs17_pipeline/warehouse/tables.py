"""Shaping and comparing stored tables."""

from contextlib import suppress
from datetime import date
from functools import cache

import polars as pl

from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.schemas.base import Shape, Table

FIRST_ROWS = 1000


def conformed(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """The table's own columns, in key order, so that equal results are equal files."""
    present = set(frame.columns)
    own = frame[[name for name in table.columns if name in present]]
    widened = {
        name: table.dtypes[name]
        for name, given in zip(own.columns, own.dtypes, strict=True)
        if given == pl.Null or (given.is_integer() and given != table.dtypes[name] and table.dtypes[name].is_numeric())
    }
    own = own.with_columns(own[name].cast(dtype) for name, dtype in widened.items()) if widened else own
    return own.sort(table.key) if table.key and set(table.key) <= present else own


def with_date(frame: pl.DataFrame, day: date) -> pl.DataFrame:
    return pl.Series("valuation_date", [day]).new_from_index(0, len(frame)).to_frame().hstack(frame)


def no_rows(table: Table) -> pl.DataFrame:
    return _empty(table).clone()


_empty = cache(Table.empty)


def upgraded(shape: Shape, frame: pl.DataFrame) -> pl.DataFrame:
    """An earlier release's rows with today's columns. A column added since takes its default, or is null."""
    present = set(frame.columns)
    added = {name: column for name, column in shape.columns.items() if name not in present}
    if lacking := [name for name, column in added.items() if column.required and not column.in_workings]:
        fix = "Use the release that made it, or reopen the close."
        raise CloseError(f"A stored {shape.name} has no {lacking[0]}, for which this release has no default. {fix}")
    defaults = (pl.lit(column.default, column.dtype).alias(name) for name, column in added.items())
    return (frame.with_columns(defaults) if added else frame)[list(shape.columns)]


def differ_by_rounding(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    """Whether two results are the same but for the last digits of a parallel sum."""
    if old.schema != new.schema or len(old) != len(new):
        return False
    # A plain difference in the first rows spares a pass over a large table.
    if len(old) > FIRST_ROWS and not all(
        _close(old[n][:FIRST_ROWS], new[n][:FIRST_ROWS], 1e-6, 1e-3) for n in old.columns
    ):
        return False
    return old.equals(new) or all(_close(old[name], new[name], 1e-14, 0.0) for name in old.columns)


def same_figures(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    """Whether a recomputation agrees, in the columns that both have, whatever the machine and the order of rows."""
    shared = [name for name in old.columns if name in new.columns]
    old, new = old.select(shared), new.select(shared)
    if _agree(old, new):
        return True
    # Lists side by side are cash flows, which come in the order of the input's rows.
    lists = [name for name, dtype in old.schema.items() if dtype == new.schema[name] == pl.List(pl.Float64)]
    with suppress(pl.exceptions.ShapeError):
        return len(lists) > 1 and _agree(*(rows.explode(lists, empty_as_null=True) for rows in (old, new)))
    return False


def _agree(old: pl.DataFrame, new: pl.DataFrame) -> bool:
    old, new = _in_order(old), _in_order(new)
    return len(old) == len(new) and all(_close(old[name], new[name], 1e-11, 1e-7) for name in old.columns)


def _in_order(frame: pl.DataFrame) -> pl.DataFrame:
    """Sorted, and without the rows that only rounding put there."""
    figures = [name for name, dtype in frame.schema.items() if dtype == pl.Float64]
    labels = [name for name, dtype in frame.schema.items() if dtype != pl.Float64 and not dtype.is_nested()]
    if figures:
        frame = frame.filter(pl.any_horizontal((pl.col(figures).abs() > 1e-5).fill_null(True)))
    return frame.sort([*labels, *(pl.col(name).round(4) for name in figures)], maintain_order=True)


def _close(old: pl.Series, new: pl.Series, share_of_largest: float, at_least: float) -> bool:
    if old.dtype == new.dtype == pl.List(pl.Float64):
        lengths_agree = old.list.len().equals(new.list.len())
        return lengths_agree and _close(old.explode(), new.explode(), share_of_largest, at_least)
    if old.dtype != pl.Float64 or new.dtype != pl.Float64:
        return old.equals(new)
    pair = pl.DataFrame({"old": old, "new": new})
    allowed = at_least + share_of_largest * pl.col("old").abs().max()
    agree = ((pl.col("old") - pl.col("new")).abs() <= allowed).fill_null(False) | pl.col("old").eq_missing(
        pl.col("new")
    )
    return bool(pair.select(agree.all()).item())

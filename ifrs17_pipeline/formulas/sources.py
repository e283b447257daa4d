"""Where a figure that no formula gives comes from, so that `explain` can go on to the input rows."""

import datetime
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import polars as pl

from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.settings import Settings

Record = Mapping[str, Any]
OWNERS = ("group_id", "portfolio", "accident_year")


class Trail(Protocol):
    """A published close, read as its stages read it."""

    date: datetime.date
    previous: datetime.date | None
    opening: datetime.date | None
    settings: Settings
    calendar: Calendar

    def scan(self, spec: Input, after: datetime.date | None = None) -> pl.LazyFrame:
        """The input's rows up to the close, with `source_file`, and those that other stages add to it."""

    def table(self, table: Table, at: datetime.date | None = None) -> pl.DataFrame: ...


@dataclass(frozen=True, eq=False)
class Used:
    """Rows that a figure used. An input's are cited. A table's are followed to the rows that they used in turn."""

    shape: Input | Table
    rows: pl.DataFrame
    at: datetime.date | None = None
    """The table's close, if it is an earlier one."""
    figures: tuple[str, ...] = ()
    """The table's columns that were used, if not all were."""


Source = Callable[[Trail, Record], Iterable[Used]]
"""Gives what one row of workings used."""


@dataclass(frozen=True, eq=False)
class Rows:
    """The usual source: the rows of an input or table that have the same group, portfolio and accident year."""

    shape: Input | Table
    columns: tuple[str, ...] = ()
    where: Mapping[str, Any] = field(default_factory=dict)
    """The value, or the tuple of values, that each of these columns must have."""
    in_period: bool = False
    """Whether only rows dated since the opening date count. For a group's first close, all do."""

    def __call__(self, trail: Trail, row: Record) -> Iterator[Used]:
        shape = self.shape
        rows = trail.scan(shape) if isinstance(shape, Input) else trail.table(shape).lazy()
        shared = [name for name in OWNERS if name in shape.columns and name in row]
        tests = [pl.col(name).is_null() | (pl.col(name) == row[name]) for name in shared]
        tests += [pl.col(name).is_in(v if isinstance(v, tuple) else [v]) for name, v in self.where.items()]
        if (
            self.in_period
            and isinstance(shape, Input)
            and shape.dated_by
            and row.get("carried", True)
            and trail.opening
        ):
            tests.append(pl.col(shape.dated_by) > trail.opening)
        yield Used(shape, rows.filter(True, *tests).collect(), figures=self.columns)


@dataclass(frozen=True, eq=False)
class Traced:
    """What some rows of a table used. Without one, they are taken to have used all that their stage read."""

    table: Table
    used: Callable[[Trail, Used], Iterable[Used]]

"""A published close as it is stored, with the way back from each table to what it was made from."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Self

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.locking.sign_off import restore
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.warehouse.lineage import EMPTY, Read, Result, Stored
from ifrs17_pipeline.warehouse.tables import upgraded
from ifrs17_pipeline.warehouse.warehouse import Warehouse


class StoredClose:
    def __init__(self, warehouse: Warehouse, day: date, known: dict[tuple[str, date], Result]) -> None:
        self.day, self._warehouse, self._known = day, warehouse, known
        self.files: dict[str, str] = {}
        if version := warehouse.published(day):
            self.files = version.files
            for result in [*version.results, *version.supporting]:
                known |= {(name, result.day): result for name in result.tables if (name, result.day) not in known}
        self._others: dict[date, StoredClose] = {day: self}

    @classmethod
    def published(cls, book_root: Path, day: date) -> Self:
        close = cls(Warehouse(book_root), day, {})
        if not close.files:
            raise InputError(
                Problem(f"{day:%Y-%m} has not been closed.", "Close it with `ifrs17 run`, if it is a close.")
            )
        return close

    @contextmanager
    def book(self) -> Iterator[Book]:
        """The files that its lock kept; for an open close, today's."""
        if not (lock := self._warehouse.manifest().locks.get(self.day)):
            yield Book(self._warehouse.root)
            return
        with tempfile.TemporaryDirectory() as folder:
            restore(self._warehouse, lock, Path(folder))
            yield Book(folder)

    def at(self, day: date) -> "StoredClose":
        """Another close, or a date whose curves this one read."""
        if day not in self._others:
            self._others[day] = StoredClose(self._warehouse, day, self._known)
        return self._others[day]

    def writer(self, table: Table) -> Result:
        return self._known[table.name, self.day]

    def table(self, table: Table) -> pl.DataFrame:
        result = self._known.get((table.name, self.day))
        return self._frame(table, result.tables[table.name].hash if result else EMPTY)

    @cached_property
    def reads(self) -> list[Read]:
        """All that the results of this date read."""
        return [*{read: None for (_, day), result in self._known.items() if day == self.day for read in result.reads}]

    def as_read(self, table: Table, day: date) -> pl.DataFrame:
        """An earlier table in the very version that this close read, even if it was restated since."""
        read = next((r for r in self.reads if (r.kind, r.name, r.day) == ("table", table.name, day)), None)
        return self._frame(table, read.hash) if read else self.at(day).table(table)

    def _frame(self, table: Table, content_hash: str) -> pl.DataFrame:
        if content_hash == EMPTY:
            return table.empty()
        return upgraded(table, self._warehouse.store.get(Stored(hash=content_hash, rows=1)))

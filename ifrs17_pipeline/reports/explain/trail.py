"""Published closes, read again as their stages read them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Self

import polars as pl

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._reading import with_feeds
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.locking.corrections import Inputs
from ifrs17_pipeline.engine.locking.locks import Locks
from ifrs17_pipeline.engine.stage import Close, Stage
from ifrs17_pipeline.engine.versions.stored_close import StoredClose
from ifrs17_pipeline.problems import InputError
from ifrs17_pipeline.reports.published import settings_of
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Table
from ifrs17_pipeline.warehouse.warehouse import Warehouse


class ChangedError(Exception):
    """An input no longer has the rows that a close read, so none of today's can be cited."""

    def __init__(self, spec: Input) -> None:
        self.spec = spec


class Evidence:
    """A published close and those before it, with the inputs and settings that they were made from."""

    def __init__(self, close: StoredClose, book: Book, warehouse: Warehouse) -> None:
        manifest = warehouse.manifest()
        # Only an earlier lock can have moved a late transaction into this close.
        first = min(own.closes) if (own := manifest.locks.get(close.day)) else close.day
        locks = Locks(warehouse.folder, {day: lock for day, lock in manifest.locks.items() if day < first})
        self.close, self.inputs = close, Inputs(book, locks, warehouse.store)
        self.settings = settings_of(warehouse.version(close.day, manifest.closes[close.day]), book.settings)
        self.table, self.trail, self.is_unchanged = cache(self._table), cache(self._trail), cache(self._is_unchanged)

    @classmethod
    @contextmanager
    def of(cls, root: Path, day: date) -> Iterator[Self]:
        close = StoredClose.published(root, day)
        with close.book() as book:
            yield cls(close, book, Warehouse(root))

    def _table(self, table: Table, day: date) -> pl.DataFrame:
        return self.close.as_read(table, day)

    def _trail(self, table: Table, day: date) -> "StoredTrail":
        """The view of the stage that wrote a table."""
        return StoredTrail(self, next(stage for stage in stages() if table in stage.writes), day)

    def _is_unchanged(self, spec: Input, day: date) -> bool:
        reads = [read for read in self.close.at(day).reads if read.kind == "input" and read.name == spec.name]
        try:
            # A locked close's own reads had no corrections from that lock.
            return all(
                any(
                    inputs.rows_hash(spec, read.day, read.after) == read.hash
                    for inputs in (self.inputs, self.inputs.book)
                )
                for read in reads
            )
        except InputError:
            return False


class StoredTrail:
    """`close` is what the stage itself was given. This view also has the rows that other stages feed into an input."""

    def __init__(self, evidence: Evidence, stage: Stage, day: date) -> None:
        self.close = _Reread(evidence, stage, day)
        self.date, self.previous, self.opening = day, self.close.previous, self.close.opening
        self.settings, self.calendar, self._stage = evidence.settings, self.close.calendar, stage

    def scan(self, spec: Input, after: date | None = None) -> pl.LazyFrame:
        if any(table in self._stage.reads for table in catalog.feeds(spec)):
            return with_feeds(self.close, spec, after)
        return self.close.scan(spec, after).with_columns(origin=pl.lit("input"))

    def table(self, table: Table, at: date | None = None) -> pl.DataFrame:
        return self.close.table(table, at)


class _Reread(Close):
    def __init__(self, evidence: Evidence, stage: Stage, day: date) -> None:
        everything = replace(stage, reads=(*catalog.inputs().values(), *catalog.tables().values()))
        super().__init__(everything, day, evidence.inputs, lambda table, at: (evidence.table(table, at), ""))
        self.settings, self._evidence = evidence.settings, evidence

    def scan(self, spec: Input, after: date | None = None) -> pl.LazyFrame:
        if not self._evidence.is_unchanged(spec, self.date):
            raise ChangedError(spec)
        return super().scan(spec, after)

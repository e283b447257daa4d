"""The inputs as open closes see them: a late change to a locked period's transactions falls in the first open one."""

import hashlib
from datetime import date, timedelta

import polars as pl

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.locking.locks import Locks
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.warehouse.store import Store
from ifrs17_pipeline.warehouse.tables import upgraded

SMALLEST_CORRECTION = 1e-6
SOURCE = "a change to a locked period"


def holds_transactions(spec: Input) -> bool:
    """Transactions add up over time. Positions and estimates replace each other, and so correct themselves.

    So do a policy's records: their stages sum all rows so far, and take away what the previous close had.
    """
    return not spec.key and spec.dated_by is not None and "amount" in spec.columns and "policy_id" not in spec.columns


class Inputs:
    def __init__(self, book: Book, locks: Locks, store: Store) -> None:
        self.book, self._locks, self._store = book, locks, store
        self._corrections: dict[Input, pl.DataFrame] = {}

    def rows(self, spec: Input, through: date, after: date | None = None) -> pl.LazyFrame:
        own, corrections = self.book.rows(spec, through, after), self._within(spec, through, after)
        if corrections is None:
            return own
        return pl.concat([own, corrections.lazy().with_columns(source_file=pl.lit(SOURCE))], how="diagonal_relaxed")

    def rows_hash(self, spec: Input, through: date, after: date | None = None) -> str:
        own, corrections = self.book.rows_hash(spec, through, after), self._within(spec, through, after)
        if corrections is None:
            return own
        return hashlib.sha256((own + corrections.write_csv(float_precision=6)).encode()).hexdigest()

    def transactions(self, spec: Input, through: date) -> pl.DataFrame:
        """What the closes up to a date have taken in, for a lock to keep."""
        return _netted(spec, self.rows(spec, through))

    def _within(self, spec: Input, through: date, after: date | None) -> pl.DataFrame | None:
        if self._locks.through is None or spec.name not in self._locks.transactions:
            return None
        if spec not in self._corrections:
            self._corrections[spec] = self._correct(spec, self._locks.through)
        found = self._corrections[spec].filter(
            pl.col(str(spec.dated_by)).is_between(after or date.min, through, closed="right")
        )
        return found if len(found) else None

    def _correct(self, spec: Input, locked: date) -> pl.DataFrame:
        """Rows that undo each change on its own date, and make it again when the first open period starts."""
        stored, dated_by = self._locks.transactions[spec.name], str(spec.dated_by)
        taken = upgraded(spec, self._store.get(stored)) if stored.rows else spec.empty()
        # The lock may have covered later closes too, which were reopened since.
        taken = taken.filter(pl.col(dated_by) <= locked)
        today = self.book.rows(spec, locked).select(list(spec.columns))
        undone = _netted(spec, pl.concat([taken.lazy(), today.with_columns(-pl.col("amount"))]))
        if spec.columns[dated_by].kind == "valuation":
            first_open = next(day for day in self.book.calendar.closes(locked + timedelta(366)) if day > locked)
        else:
            first_open = locked + timedelta(1)
        redone = undone.lazy().with_columns(-pl.col("amount"), pl.lit(first_open).alias(dated_by))
        return pl.concat([undone, _netted(spec, redone)])


def _netted(spec: Input, rows: pl.LazyFrame) -> pl.DataFrame:
    labels = [name for name in spec.columns if name != "amount"]
    sums = rows.group_by(labels).agg(pl.col("amount").sum(), size=pl.col("amount").abs().sum())
    real = pl.col("amount").abs() > SMALLEST_CORRECTION + 1e-13 * pl.col("size")
    return sums.filter(real).select(list(spec.columns)).sort(labels).collect()

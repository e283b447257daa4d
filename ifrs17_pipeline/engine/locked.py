"""What locked closes hold fixed: their results, and those of the other dates that they read."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.warehouse.lineage import FOOTING, NO_ROWS, Result, Stored
from ifrs17_pipeline.warehouse.manifest import SignOff
from ifrs17_pipeline.warehouse.versions import read_version


class Pins:
    def __init__(self, folder: Path, locks: Mapping[date, SignOff]) -> None:
        self.versions = {day: read_version(folder, day, lock.closes[day]) for day, lock in locks.items()}
        self.through = max(locks, default=None)
        self.transactions: Mapping[str, Stored] = locks[self.through].transactions if self.through else {}
        self._writers = {
            (table, result.day): result
            for version in self.versions.values()
            for result in version.all_results
            for table in result.tables
        }

    def result(self, stage: str, tables: list[str], day: date) -> Result | None:
        """Found by table, since a later release may have moved a table to another stage. A new table is empty."""
        writers = {table: self._writers[table, day] for table in tables if (table, day) in self._writers}
        if not writers:
            return None
        stored = {table: writers[table].tables[table] if table in writers else NO_ROWS for table in tables}
        return next(iter(writers.values())).model_copy(update={"stage": stage, "tables": stored})

    def require_same_footing(self, book: Book) -> None:
        """Later closes open from the locked ones, which makes sense only on the same dates, basis and currency."""
        if self.through is None:
            return
        then, now = self.versions[self.through].settings, book.settings_at(self.through)
        fix = "Put it back, or reopen the locked closes with `ifrs17 reopen`, in a copy of the book to compare the two."
        refuse(
            Problem(f"{key} is {now[key]}, but closes were locked with {then[key]}.", fix, SETTINGS_FILE)
            for key in FOOTING
            if then[key] != now[key]
        )

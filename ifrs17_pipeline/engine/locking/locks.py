"""What locked closes hold fixed: their results, and those of the other dates that they read."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path

from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.problems import Problem, refuse
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.warehouse.lineage import CloseVersion, Result, Stored, footing
from ifrs17_pipeline.warehouse.manifest import SignOff
from ifrs17_pipeline.warehouse.versions import read_version


class Locks:
    """It reads a close's record only when that is asked for."""

    def __init__(self, folder: Path, locks: Mapping[date, SignOff]) -> None:
        self.closes = {day: lock.closes[day] for day, lock in locks.items()}
        """The version of each locked close."""
        self.through = max(locks, default=None)
        self.transactions: Mapping[str, Stored] = locks[self.through].transactions if self.through else {}
        self._folder = folder

    def version(self, day: date) -> CloseVersion:
        return read_version(self._folder, day, self.closes[day])

    @cached_property
    def supporting(self) -> dict[date, dict[str, Result]]:
        """For each date that is not a close and that a locked one read, the result that wrote each table."""
        writers: dict[date, dict[str, Result]] = {}
        for result in (result for day in self.closes for result in self.version(day).supporting):
            writers.setdefault(result.day, {}).update(dict.fromkeys(result.tables, result))
        return writers

    def require_same_footing(self, book: Book) -> None:
        """Later closes open from the locked ones, which makes sense only on the same dates, basis and currency."""
        if self.through is None:
            return
        then, now = footing(self.version(self.through).settings), footing(book.settings_at(self.through))
        fix = "Put it back, or reopen the locked closes with `ifrs17 reopen`, in a copy of the book to compare the two."
        refuse(
            Problem(f"{key} is {now[key]}, but closes were locked with {then[key]}.", fix, SETTINGS_FILE)
            for key in now
            if then[key] != now[key]
        )

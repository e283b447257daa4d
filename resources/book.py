"""A book: one entity's folder of settings and inputs."""

import hashlib
import json
from calendar import FRIDAY
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl

from ifrs17_pipeline.periods import Calendar, month_end, month_number
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.readers.inputs import input_files, read_input
from ifrs17_pipeline.resources.files import file_hash
from ifrs17_pipeline.resources.lineage import EMPTY
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.market import MARKET
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.parsing import parse_settings


class Book:
    """Reads each file once, so that a run works from one version of the book."""

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root).absolute()
        self.settings: Settings = parse_settings(self._settings_text())
        self.calendar: Calendar = self.settings.calendar.dates
        self._inputs: dict[Input, pl.LazyFrame | InputError] = {}
        self._digests: dict[Input, pl.DataFrame] = {}
        self._hashes: dict[tuple[object, ...], str] = {}

    def input(self, spec: Input) -> pl.LazyFrame:
        """All of an input's rows."""
        if spec not in self._inputs:
            try:
                self._inputs[spec] = read_input(self.root, spec, self.settings)
            except InputError as error:
                self._inputs[spec] = error
        if isinstance(rows := self._inputs[spec], InputError):
            raise rows
        return rows

    def rows(self, spec: Input, through: date, after: date | None = None) -> pl.LazyFrame:
        """The rows that a close may see: none dated after it."""
        if spec.dated_by is None:
            return self.input(spec)
        return self.input(spec).filter(_within(pl.col(spec.dated_by), through, after))

    def rows_hash(self, spec: Input, through: date, after: date | None = None) -> str:
        """A hash of those rows' values, whatever their order and whichever files hold them."""
        if (key := (spec, through, after)) not in self._hashes:
            sums = self._digest(spec).filter(_within(pl.col("day"), through, after)).drop("day").sum().row(0)
            self._hashes[key] = hashlib.sha256(repr(sums).encode()).hexdigest() if sums[0] else EMPTY
        return self._hashes[key]

    def settings_hash(self, day: date) -> str:
        if (day,) not in self._hashes:
            text = json.dumps(self.settings.affecting(day), sort_keys=True)
            self._hashes[day,] = hashlib.sha256(text.encode()).hexdigest()
        return self._hashes[day,]

    @cached_property
    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of the settings file and of every input file, by its path within the book."""
        paths = [path for spec in catalog.inputs().values() for path in input_files(self.root, spec)]
        return {path.relative_to(self.root).as_posix(): file_hash(path) for path in [self.root / SETTINGS_FILE, *paths]}

    def problems(self) -> list[Problem]:
        """Everything that is wrong with the input files themselves."""
        found = []
        for spec in catalog.inputs().values():
            try:
                self.input(spec)
            except InputError as error:
                found += error.problems
        return found

    def last_close(self) -> date:
        """The last close that the book's data reaches."""
        horizon = [spec for spec in catalog.inputs().values() if spec.sets_horizon]
        latest = self._latest_date(horizon) or self._latest_date([MARKET]) or self.calendar.transition
        return self.calendar.closes(max(_through_weekend(latest), self.calendar.transition))[-1]

    def _latest_date(self, specs: list[Input]) -> date | None:
        return max((day for spec in specs for day in self._digest(spec)["day"].drop_nulls()), default=None)

    def _digest(self, spec: Input) -> pl.DataFrame:
        """For each date, the count of its rows and sums of their hashes: any range's hash follows from these."""
        if spec not in self._digests:
            day = pl.col(spec.dated_by) if spec.dated_by else pl.lit(None, pl.Date)
            hashed = self.input(spec).select(day=day, hash=pl.struct(list(spec.columns)).hash(17))
            halves = {"high": (pl.col("hash") // 2**32).sum(), "low": (pl.col("hash") % 2**32).sum()}
            self._digests[spec] = hashed.group_by("day").agg(pl.len(), **halves).collect(engine="streaming")
        return self._digests[spec]

    def _settings_text(self) -> str:
        try:
            return (self.root / SETTINGS_FILE).read_text(encoding="utf-8-sig")
        except (FileNotFoundError, NotADirectoryError):
            fix = "Give the book's folder, or start one with `ifrs17 init`."
            raise InputError(Problem(f"{self.root} has no {SETTINGS_FILE}.", fix)) from None
        except (OSError, UnicodeDecodeError) as error:
            raise InputError(Problem(f"it cannot be read: {error}.", "Save it as UTF-8.", SETTINGS_FILE)) from None


def _within(day: pl.Expr, through: date, after: date | None) -> pl.Expr:
    return day.is_null() | ((day <= through) if after is None else day.is_between(after, through, closed="right"))


def _through_weekend(day: date) -> date:
    """A month's last weekday reaches the end of the month."""
    end = month_end(month_number(day))
    later = [day + timedelta(days) for days in range(1, (end - day).days + 1)]
    return end if all(other.weekday() > FRIDAY for other in later) else day

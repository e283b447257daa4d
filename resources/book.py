"""A book: one entity's folder of settings and inputs."""

import hashlib
import json
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.readers.business_days import as_month_end
from ifrs17_pipeline.readers.encoding import decode
from ifrs17_pipeline.readers.files import InputFile, list_files
from ifrs17_pipeline.readers.inputs import Reading, files_of, read_files
from ifrs17_pipeline.readers.source import Findings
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
        self._settings_bytes = self._read_settings()
        text = decode(self._settings_bytes, SETTINGS_FILE, "Save it as UTF-8.")
        self.settings: Settings = parse_settings(text.replace("\r\n", "\n").replace("\r", "\n"))
        self.calendar: Calendar = self.settings.calendar.dates
        self._readings: dict[Input, Reading] = {}
        self._hashes: dict[tuple[object, ...], str] = {}

    def input(self, spec: Input) -> pl.LazyFrame:
        """All of an input's rows."""
        return self._sound(spec).rows

    def rows(self, spec: Input, through: date, after: date | None = None) -> pl.LazyFrame:
        """The rows that a close may see: none dated after it."""
        if spec.dated_by is None:
            return self.input(spec)
        return self.input(spec).filter(_within(pl.col(spec.dated_by), through, after))

    def rows_hash(self, spec: Input, through: date, after: date | None = None) -> str:
        """A hash of those rows' values, whatever their order and whichever files hold them."""
        if self._digest(spec).is_empty():
            return EMPTY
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
        files = [file for spec in catalog.inputs().values() for file in files_of(spec, self._files, self.settings)]
        return {SETTINGS_FILE: hashlib.sha256(self._settings_bytes).hexdigest()} | {f.name: f.sha256 for f in files}

    def problems(self) -> list[Problem]:
        """Everything that is wrong with the input files, in themselves and with each other."""
        return list(self.findings.errors)

    def warnings(self) -> list[Problem]:
        """What does not stop a close but may be a mistake, such as a file that nothing reads."""
        return list(self.findings.warnings)

    @cached_property
    def findings(self) -> Findings:
        found = Findings()
        for spec in catalog.inputs().values():
            found.extend(self._reading(spec).findings)
        return found

    def last_close(self) -> date:
        """The last close that the book's data reaches."""
        horizon = [spec for spec in catalog.inputs().values() if spec.sets_horizon]
        latest = self._latest_date(horizon) or self._latest_date([MARKET]) or self.calendar.transition
        return self.calendar.closes(max(as_month_end(latest), self.calendar.transition))[-1]

    def _latest_date(self, specs: list[Input]) -> date | None:
        return max((day for spec in specs for day in self._digest(spec)["day"].drop_nulls()), default=None)

    def _digest(self, spec: Input) -> pl.DataFrame:
        return self._sound(spec).digest

    def _sound(self, spec: Input) -> Reading:
        reading = self._reading(spec)
        refuse(reading.findings.errors)
        return reading

    def _reading(self, spec: Input) -> Reading:
        if spec not in self._readings:
            self._readings[spec] = read_files(files_of(spec, self._files, self.settings), spec, self.settings)
        return self._readings[spec]

    @cached_property
    def _files(self) -> list[InputFile]:
        return list_files(self.root)

    def _read_settings(self) -> bytes:
        try:
            return (self.root / SETTINGS_FILE).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            fix = "Give the book's folder, or start one with `ifrs17 init`."
            raise InputError(Problem(f"{self.root} has no {SETTINGS_FILE}.", fix)) from None
        except OSError as error:
            fix = "Check that it is a file that you may read."
            raise InputError(Problem(f"it cannot be read: {error.strerror}.", fix, SETTINGS_FILE)) from None


def _within(day: pl.Expr, through: date, after: date | None) -> pl.Expr:
    return day.is_null() | ((day <= through) if after is None else day.is_between(after, through, closed="right"))

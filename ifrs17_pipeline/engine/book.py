"""A book: one entity's folder of settings and inputs."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from ifrs17_pipeline.engine.what_ifs.forecasts import Forecast, Record
from ifrs17_pipeline.engine.what_ifs.overrides import keys_of
from ifrs17_pipeline.engine.what_ifs.variation import Variation
from ifrs17_pipeline.intake.files import InputFile
from ifrs17_pipeline.intake.folder import Folder
from ifrs17_pipeline.intake.inputs import Reading
from ifrs17_pipeline.intake.source import Findings
from ifrs17_pipeline.intake.text.business_days import as_month_end
from ifrs17_pipeline.intake.text.encoding import decode
from ifrs17_pipeline.periods import Calendar
from ifrs17_pipeline.problems import InputError, Problem, refuse
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input
from ifrs17_pipeline.schemas.curves.market import MARKET
from ifrs17_pipeline.settings import Settings
from ifrs17_pipeline.settings.base import SETTINGS_FILE
from ifrs17_pipeline.settings.parsing import as_written, validated
from ifrs17_pipeline.settings.watching import SettingHashes
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.caches.ingested import Ingested
from ifrs17_pipeline.warehouse.files import write_whole
from ifrs17_pipeline.warehouse.lineage import EMPTY, dotted
from ifrs17_pipeline.warehouse.manifest import Manifest, SignOff
from ifrs17_pipeline.warehouse.store import is_intact

VALIDATED_ROWS = 20_000

Sums = tuple[int, ...]


class Book:
    """Reads each file once, so that a run works from one version of the book."""

    def __init__(
        self, root: Path | str, files: Mapping[str, str] | None = None, forecast: Record | None = None
    ) -> None:
        """With the `files` of a published version, it is the book as it then was, if `clean` has left its files."""
        self.root, self._earlier = Path(root).absolute(), files
        self._warehouse = layout.folder(layout.book_of(self.root))
        self.ingested = Ingested(self._warehouse)
        self._settings_bytes = self._read_settings()
        written = as_written(decode(self._settings_bytes, SETTINGS_FILE, "Save it as UTF-8."))
        self.settings: Settings = validated(Settings, written)
        self.keys = keys_of(written)
        """The settings as they are written."""
        self.variation: Variation | Forecast | None = None
        if self.root != layout.book_of(self.root):
            if files is not None:
                raise InputError(Problem("A what-if's earlier files are not kept."))
            record = forecast or Record.read(self.root)
            varied = Variation(
                self.root.with_name(record.what_if) if record else self.root,
                self.keys,
                self.settings,
                self.ingested.read,
            )
            self.variation = Forecast(self.root, record, varied) if record else varied
            self.settings, self.keys = self.variation.settings, self.variation.keys
        self.calendar: Calendar = self.settings.calendar.dates
        self._readings: dict[Input, Reading] = {}
        self._dotted: dict[str, dict[str, Any]] = {}
        self._sums: dict[Input, tuple[list[date], list[Sums]]] = {}
        self._hashes: dict[tuple[object, ...], str] = {}

    def locks(self) -> dict[date, SignOff]:
        """The locks in force. A what-if has none of its own, and honours its book's until its first change."""
        locks = Manifest.read(self._warehouse).locks
        return {day: lock for day, lock in locks.items() if not self.variation or day < self.variation.first_change}

    def input(self, spec: Input) -> pl.LazyFrame:
        """All of an input's rows."""
        return self._validated(spec).rows

    def rows(self, spec: Input, through: date, after: date | None = None) -> pl.LazyFrame:
        """The rows that a close may see: none dated after it."""
        return self._validated(spec).between(spec, after, through)

    def forget(self, spec: Input) -> None:
        """For an input whose rows have grown, as a forecast's do."""
        self._readings.pop(spec, None)
        self._sums.pop(spec, None)
        self._hashes = {key: found for key, found in self._hashes.items() if key[0] is not spec}

    def keep(self) -> None:
        """Keeps the files as they were read, so that they need not be read again. Call it during a turn."""
        self.ingested.keep(self._files)
        kept = layout.kept_path(self._warehouse, sha256 := self.file_hashes[SETTINGS_FILE])
        if not is_intact(kept, sha256):
            write_whole(kept, self._settings_bytes, durable=True)

    def rows_hash(self, spec: Input, through: date, after: date | None = None) -> str:
        """A hash of those rows' values, whichever files hold them and, but for `in_sequence`, in any order."""
        if (key := (spec, through, after)) not in self._hashes:
            days, sums = self._running_sums(spec)
            last = bisect_right(days, through)
            first = min(last, bisect_right(days, after)) if after else 0
            totals = tuple(
                to - since + undated for to, since, undated in zip(sums[last], sums[first], sums[0], strict=True)
            )
            self._hashes[key] = hashlib.sha256(repr(totals).encode()).hexdigest() if totals[0] else EMPTY
        return self._hashes[key]

    def fingerprint(self, day: date) -> str:
        """A hash of all the settings and rows that a close could read."""
        rows = [(spec.name, self.rows_hash(spec, day)) for spec in self._given]
        return hashlib.sha256(repr((self.setting_hashes.of_all(day), rows)).encode()).hexdigest()

    def given_hash(self, spec: Input) -> str:
        """It changes only when an input gets its first row or loses its last."""
        return "given" if len(self._digest(spec)) else EMPTY

    def settings_at(self, day: date) -> dict[str, Any]:
        """The settings that can affect a close, by dotted key."""
        if (content_hash := self.setting_hashes.of_all(day)) not in self._dotted:
            self._dotted[content_hash] = dotted(self.settings.affecting(day))
        return self._dotted[content_hash]

    @cached_property
    def setting_hashes(self) -> SettingHashes:
        return SettingHashes(self.settings)

    @cached_property
    def file_hashes(self) -> dict[str, str]:
        """The SHA-256 of the settings file and of every input file, by its path within the book."""
        settings = {SETTINGS_FILE: hashlib.sha256(self._settings_bytes).hexdigest()}
        own = self.variation.settings_hash if self.variation else {}
        return settings | own | {file.name: file.sha256 for file in self._files}

    def problems(self) -> list[Problem]:
        """Everything that is wrong with the input files, in themselves and with each other."""
        return [*self.folder.findings.errors, *self._as_what_if.errors]

    def warnings(self) -> list[Problem]:
        """What does not stop a close but may be a mistake, such as a file that nothing reads."""
        return [*self._as_what_if.warnings, *self.folder.findings.warnings]

    def notes(self) -> list[Problem]:
        """What was left out as not being data, such as a row of totals or a file delivered twice."""
        return list(self.folder.findings.notes)

    def row_counts(self) -> dict[str, int]:
        """The number of rows of each input that has files."""
        specs = [spec for spec in catalog.inputs().values() if self.folder.files(spec)]
        return {spec.name: int(self.folder.reading(spec).digest["len"].sum()) for spec in specs}

    def last_close(self, despite_errors: bool = False) -> date:
        """The last close that the book's data reaches, or on request that its readable rows do."""
        if isinstance(self.variation, Forecast):
            return self.variation.record.through
        read = self.folder.reading if despite_errors else self.folder.sound
        horizon = [spec for spec in catalog.inputs().values() if spec.sets_horizon]
        latest = _latest_date(map(read, horizon)) or _latest_date([read(MARKET)]) or self.calendar.transition
        return self.calendar.closes(max(as_month_end(latest), self.calendar.transition))[-1]

    def _digest(self, spec: Input) -> pl.DataFrame:
        """For each date, the count of its rows and sums of their hashes: any range's hash follows from these."""
        return self.folder.sound(spec).digest

    def _running_sums(self, spec: Input) -> tuple[list[date], list[Sums]]:
        """An input's dates, and its digest summed: of the undated rows, and then with each date's added in turn."""
        if spec not in self._sums:
            by_day = {day: [each or 0 for each in sums] for day, *sums in self._digest(spec).rows()}
            sums = [tuple(by_day.pop(None, (0, 0, 0, 0)))]
            for day in sorted(by_day):
                sums.append(tuple(map(sum, zip(sums[-1], by_day[day], strict=True))))
            self._sums[spec] = sorted(by_day), sums
        return self._sums[spec]

    @cached_property
    def _given(self) -> list[Input]:
        return [spec for spec in catalog.inputs().values() if len(self._digest(spec))]

    @cached_property
    def folder(self) -> Folder:
        if self.variation:
            return self.variation.folder
        if self._earlier is None:
            return Folder(self.root, self.settings, read=self.ingested.read)
        files = [
            InputFile.earlier(self.root, name, sha256, layout.kept_path(self._warehouse, sha256))
            for name, sha256 in self._earlier.items()
            if name != SETTINGS_FILE
        ]
        return Folder(self.root, self.settings, files, self.ingested.read)

    @property
    def _files(self) -> list[InputFile]:
        return [file for spec in catalog.inputs().values() for file in self.folder.files(spec)]

    def _validated(self, spec: Input) -> Reading:
        """The reader has checked every row. Pandera holds the reader to the input's schema, on some that are new."""
        if spec not in self._readings:
            reading = self.folder.sound(spec)
            if new := [part.rows for part in reading.parts if part.is_new]:
                sample = pl.concat(new).select(list(spec.columns)).head(VALIDATED_ROWS).collect()
                refuse(map(Problem, spec.violations(sample)))
            self._readings[spec] = reading
        return self._readings[spec]

    @cached_property
    def _as_what_if(self) -> Findings:
        if self.variation is None or self.folder.findings.errors:
            return Findings()
        return self.variation.findings(self.last_close())

    def _read_settings(self) -> bytes:
        if self._earlier is not None:
            sha256 = self._earlier[SETTINGS_FILE]
            content = InputFile.earlier(self.root, SETTINGS_FILE, sha256, layout.kept_path(self._warehouse, sha256))
            return b"".join(content.blocks())
        try:
            return (layout.book_of(self.root) / SETTINGS_FILE).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            fix = "Give the book's folder, or start one with `ifrs17 init`."
            raise InputError(Problem(f"{self.root} has no {SETTINGS_FILE}.", fix)) from None
        except OSError as error:
            fix = "Check that it is a file that you may read."
            raise InputError(Problem(f"it cannot be read: {error.strerror}.", fix, SETTINGS_FILE)) from None


def _latest_date(readings: Iterable[Reading]) -> date | None:
    return max((day for reading in readings for day in reading.digest["day"].drop_nulls()), default=None)

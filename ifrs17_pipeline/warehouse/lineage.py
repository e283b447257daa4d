"""The record of a result: what it read, what it wrote, and how it was checked."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

EMPTY = "empty"
"""The hash of any input or table that has no rows."""

Severity = Literal["error", "warning"]

FOOTING = (
    *("calendar.transition_date", "calendar.frequency", "calendar.year_end_month", "calendar.basis"),
    "entity.currency",
)
"""The settings that say what a close's figures mean. With another footing, equal figures are another close."""


def footing(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A close of release 0.2.0 had calendar years, and did not say so."""
    years = "calendar.accident_years"
    return {key: settings.get(key) for key in FOOTING} | {years: settings.get(years, "calendar")}


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Read(Record):
    """Something that a stage read, and the hash that it had."""

    kind: Literal["settings", "input", "given", "table"]
    """`given` is only whether an input has any rows."""
    name: str
    day: date
    after: date | None = None
    keys: tuple[str, ...] = ()
    """Of the settings, those that were read."""
    hash: str


class Stored(Record):
    """A table, by the SHA-256 of its Parquet file."""

    hash: str
    rows: int
    follows: tuple[str, ...] = ()
    """The files that hold a growing table's earlier rows. Its own file names them too, so its hash covers them."""

    @property
    def pieces(self) -> tuple[str, ...]:
        """The hash of each file that holds some of its rows."""
        return (*self.follows, self.hash) if self.rows else ()


NO_ROWS = Stored(hash=EMPTY, rows=0)


class CheckResult(Record):
    name: str
    passed: bool
    severity: Severity
    detail: str


class Result(Record):
    """One stage's work for one date. It is current for as long as everything that it read has the same hash."""

    stage: str
    day: date
    reads: list[Read]
    tables: dict[str, Stored]
    checks: list[CheckResult]
    code_version: str
    run_id: str
    computed_at: datetime

    def says_the_same(self, other: "Result") -> bool:
        """Whether the two have the same figures and checks, from the same code, whatever they read."""
        return (self.tables, self.checks, self.code_version) == (other.tables, other.checks, other.code_version)


class CloseVersion(Record):
    """One published version of a close."""

    day: date
    results: list[Result]
    supporting: list[Result]
    """Curves of other dates that are not closes, such as locked-in dates before transition."""
    files: dict[str, str]
    settings: dict[str, Any] = {}
    """The settings that could affect it, by dotted key."""
    beyond_data: bool = False
    """Whether it was asked for by name, past the book's latest data."""

    @property
    def all_results(self) -> list[Result]:
        return [*self.results, *self.supporting]

    @property
    def tables(self) -> dict[str, Stored]:
        return {name: stored for result in self.results for name, stored in result.tables.items()}

    @property
    def object_hashes(self) -> set[str]:
        return {piece for result in self.all_results for stored in result.tables.values() for piece in stored.pieces}

    def says_the_same(self, other: "CloseVersion") -> bool:
        if footing(self.settings) != footing(other.settings):
            return False
        mine, theirs = ({(r.stage, r.day): r for r in version.all_results} for version in (self, other))
        return mine.keys() == theirs.keys() and all(result.says_the_same(theirs[key]) for key, result in mine.items())


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) and value else {f"{prefix}{key}": value}
    return flat

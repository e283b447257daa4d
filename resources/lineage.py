"""The record of a result: what it read, what it wrote, and how it was checked."""

import hashlib
from datetime import date, datetime
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

EMPTY = "empty"
"""The hash of any input or table that has no rows."""

Severity = Literal["error", "warning"]

# The packages whose source can change a figure.
CALCULATING = ("assets", "claims", "coverage", "curves", "expenses", "ledger", "participating", "schemas", "settings")


class Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Read(Record):
    """Something that a stage read, and the hash that it had."""

    kind: Literal["settings", "input", "table"]
    name: str
    day: date
    after: date | None = None
    hash: str


class Stored(Record):
    """A table, by the SHA-256 of its Parquet file."""

    hash: str
    rows: int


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


class CloseVersion(Record):
    """One published version of a close."""

    day: date
    results: list[Result]
    supporting: list[Result]
    """Curves of other dates that are not closes, such as locked-in dates before transition."""
    files: dict[str, str]


@cache
def code_version() -> str:
    """The release, and a hash of the source that calculates."""
    folders = [Path(import_module(f"ifrs17_pipeline.{name}").__path__[0]) for name in CALCULATING]
    files = [Path(str(import_module("ifrs17_pipeline.periods").__file__))]
    files += [path for folder in folders for path in sorted(folder.glob("*.py"))]
    source = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    return f"{version('ifrs17-pipeline')}+{hashlib.sha256(source).hexdigest()[:12]}"

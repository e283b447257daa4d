"""Builds `ifrs17.duckdb`. It holds its own copy of every table, so the one file can be moved or handed on."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from ifrs17_pipeline.problems import some
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.audit import CHECKS, CLOSES, INPUT_FILES, LINEAGE, LOCKED_FILES, SIGN_OFFS
from ifrs17_pipeline.schemas.base import VALUATION_DATE, Table
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, CheckResult, CloseVersion, Result
from ifrs17_pipeline.warehouse.manifest import Manifest
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import DamageError, Store
from ifrs17_pipeline.warehouse.tables import upgraded

ROWS_OF_LISTS = 2048
"""A row group of a table whose rows hold lists. At the usual size, one would hold a whole close, in memory."""


def build_database(target: Path, load: Sequence[CloseVersion], manifest: Manifest, store: Store) -> None:
    """Writes the manifest's closes to a new file, or a copy of an earlier one, with the versions in `load` put in."""
    is_copy, results = target.exists(), [result for version in load for result in version.results]
    long_lists = [table for table in _published() if _has_many_lists(table, results)]
    with _writing(target) as database:
        if is_copy:
            _remove_all_but(database, set(manifest.in_database) - {version.day for version in load})
        else:
            database.execute(";\n".join(_definitions()))
            database.execute("CREATE TABLE warehouse AS SELECT ?::INTEGER AS format_version", [manifest.format_version])
        _load_results(database, [table for table in _published() if table not in long_lists], results, store)
        for table, rows in (_audit_rows(load) | _manifest_rows(manifest)).items():
            frame = pl.DataFrame(rows, schema={"valuation_date": pl.Date(), **table.dtypes}, orient="row")
            database.from_arrow(frame.to_arrow()).insert_into(table.name)
    if long_lists:
        with _writing(target, f"(ROW_GROUP_SIZE {ROWS_OF_LISTS})") as database:
            _load_results(database, long_lists, results, store)


@contextmanager
def _writing(target: Path, options: str = "") -> Iterator[duckdb.DuckDBPyConnection]:
    """One transaction, which goes straight to the file: nothing reads a scratch file, so it needs no log."""
    with duckdb.connect(config={"checkpoint_threshold": "0KB", "temp_directory": f"{target}.tmp"}) as database:
        database.execute(f"ATTACH {_quoted(str(target))} AS ifrs17 {options}; USE ifrs17; BEGIN")
        yield database
        database.execute("COMMIT; CHECKPOINT")


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _has_many_lists(table: Table, results: Sequence[Result]) -> bool:
    has_lists = any(column.kind == "numbers" for column in table.columns.values())
    return has_lists and sum(result.tables.get(table.name, NO_ROWS).rows for result in results) > ROWS_OF_LISTS


@cache
def layout_hash() -> str:
    """Changes when a release adds a table or column, which rebuilds the database from the stored results."""
    return hashlib.sha256("".join(_definitions()).encode()).hexdigest()


def _published() -> list[Table]:
    return [table for table in catalog.tables().values() if table.published]


def _definitions() -> list[str]:
    statements = []
    for table in _published():
        columns = {"valuation_date": VALUATION_DATE, **table.columns}
        typed = ", ".join(f'"{name}" {column.sql_type}' for name, column in columns.items())
        about = _quoted(table.description)
        statements += [f"CREATE TABLE {table.name} ({typed})", f"COMMENT ON TABLE {table.name} IS {about}"]
    for view, parts in catalog.views().items():
        names = ", ".join(f'"{name}"' for name in ["valuation_date", *view.columns])
        union = " UNION ALL BY NAME ".join(f"({part})" for part in parts)
        statements.append(f"CREATE VIEW {view.name} AS SELECT {names} FROM ({union})")
    return statements


def _remove_all_but(database: duckdb.DuckDBPyConnection, kept: set[date]) -> None:
    outdated = [day for (day,) in database.execute("SELECT valuation_date FROM closes").fetchall() if day not in kept]
    for table in _published() if outdated else []:
        database.execute(f"DELETE FROM {table.name} WHERE valuation_date IN (SELECT unnest(?))", [outdated])
    database.execute(";".join(f"DELETE FROM {table.name}" for table in (CLOSES, SIGN_OFFS, LOCKED_FILES)))


def _load_results(
    database: duckdb.DuckDBPyConnection, tables: Sequence[Table], results: Sequence[Result], store: Store
) -> None:
    for table in tables:
        paths = []
        for result in results:
            if not (stored := result.tables.get(table.name, NO_ROWS)).rows:
                continue
            if result.code_version != code_version():
                rows = upgraded(table, store.get(stored)).select(pl.lit(result.day).alias("valuation_date"), pl.all())
                database.from_arrow(rows.to_arrow()).insert_into(table.name)
            elif store.has(stored):
                paths.append(_literal_path(store.path(stored.hash)))
            else:
                raise DamageError(store.path(stored.hash))
        if paths:
            source = "read_parquet(?, union_by_name = true, hive_partitioning = false)"
            database.execute(f"INSERT INTO {table.name} BY NAME SELECT * FROM {source}", [paths])


def _literal_path(path: Path) -> str:
    """DuckDB reads *, ? and [ in a path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


def _audit_rows(versions: Sequence[CloseVersion]) -> dict[Table, list[tuple[object, ...]]]:
    rows: dict[Table, list[tuple[object, ...]]] = {LINEAGE: [], CHECKS: [], INPUT_FILES: []}
    for version in versions:
        rows[INPUT_FILES] += [(version.day, *item) for item in version.files.items()]
        for result in version.results:
            main = next(iter(result.tables.values()))
            made = (main.hash, main.rows, result.run_id, result.code_version, result.computed_at.isoformat())
            for read in result.reads:
                upstream = f"inputs/{read.name}" if read.kind in ("input", "given") else read.name
                upstream_date = read.day if read.kind == "table" else None
                rows[LINEAGE].append((version.day, result.stage, upstream, upstream_date, read.hash, *made))
            rows[CHECKS] += [(version.day, result.stage, c.name, c.passed, c.severity, c.detail) for c in result.checks]
        rows[CHECKS] += _warnings_of_other_dates(version)
    return rows


def _warnings_of_other_dates(version: CloseVersion) -> list[tuple[object, ...]]:
    """A curve that a close locks in from a date that is not a close has no row of its own to warn in."""
    failed: dict[tuple[str, str], list[tuple[date, CheckResult]]] = {}
    for result in sorted(version.supporting, key=lambda result: result.day):
        for check in (check for check in result.checks if not check.passed):
            failed.setdefault((result.stage, check.name), []).append((result.day, check))
    return [
        (
            version.day,
            *key,
            False,
            first.severity,
            f"For the curves of {some([day for day, _ in found])}: {first.detail}",
        )
        for key, found in failed.items()
        for _, first in found[:1]
    ]


def _manifest_rows(manifest: Manifest) -> dict[Table, list[tuple[object, ...]]]:
    locks = manifest.locks
    latest = {day: manifest.history[day][-1] for day in manifest.in_database}
    return {
        CLOSES: [(day, each.version, each.number, each.at.isoformat(), day in locks) for day, each in latest.items()],
        SIGN_OFFS: [
            (day, each.action, each.by, each.at.isoformat(), each.reason, version, locks.get(day) is each)
            for each in manifest.sign_offs
            for day, version in each.closes.items()
        ],
        LOCKED_FILES: [(day, *item) for day, lock in locks.items() for item in lock.files.items()],
    }

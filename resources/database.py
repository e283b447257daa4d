"""Builds `ifrs17.duckdb`. It holds its own copy of every table, so the one file can be moved or handed on."""

import hashlib
import shutil
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from ifrs17_pipeline.resources.lineage import NO_ROWS, CloseVersion
from ifrs17_pipeline.resources.manifest import Manifest
from ifrs17_pipeline.resources.release import code_version
from ifrs17_pipeline.resources.store import DamageError, Store
from ifrs17_pipeline.resources.tables import upgraded
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.audit import CHECKS, CLOSES, INPUT_FILES, LINEAGE, LOCKED_FILES, SIGN_OFFS
from ifrs17_pipeline.schemas.base import VALUATION_DATE, Table


def build_database(
    target: Path, base: Path | None, load: Sequence[CloseVersion], manifest: Manifest, store: Store
) -> None:
    """Writes the manifest's closes: a copy of `base`, if there is one, with the versions in `load` put in."""
    if base:
        shutil.copyfile(base, target)
    with duckdb.connect(target) as database:
        database.execute("BEGIN")
        if base:
            _remove_all_but(database, set(manifest.closes) - {version.day for version in load})
        else:
            database.execute(";\n".join(_definitions()))
            database.execute("CREATE TABLE warehouse AS SELECT ?::INTEGER AS format_version", [manifest.format_version])
        _load_results(database, load, store)
        for table, rows in (_audit_rows(load) | _manifest_rows(manifest)).items():
            frame = pl.DataFrame(rows, schema={"valuation_date": pl.Date(), **table.dtypes}, orient="row")
            database.from_arrow(frame.to_arrow()).insert_into(table.name)
        database.execute("COMMIT; CHECKPOINT")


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
        about = table.description.replace("'", "''")
        statements += [f"CREATE TABLE {table.name} ({typed})", f"COMMENT ON TABLE {table.name} IS '{about}'"]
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


def _load_results(database: duckdb.DuckDBPyConnection, versions: Sequence[CloseVersion], store: Store) -> None:
    results = [result for version in versions for result in version.results]
    for table in _published():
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
                upstream = f"inputs/{read.name}" if read.kind == "input" else read.name
                upstream_date = read.day if read.kind == "table" else None
                rows[LINEAGE].append((version.day, result.stage, upstream, upstream_date, read.hash, *made))
            rows[CHECKS] += [(version.day, result.stage, c.name, c.passed, c.severity, c.detail) for c in result.checks]
    return rows


def _manifest_rows(manifest: Manifest) -> dict[Table, list[tuple[object, ...]]]:
    locks = manifest.locks
    latest = {day: manifest.history[day][-1] for day in manifest.closes}
    return {
        CLOSES: [(day, each.version, each.number, each.at.isoformat(), day in locks) for day, each in latest.items()],
        SIGN_OFFS: [
            (day, each.action, each.by, each.at.isoformat(), each.reason, version, locks.get(day) is each)
            for each in manifest.sign_offs
            for day, version in each.closes.items()
        ],
        LOCKED_FILES: [(day, *item) for day, lock in locks.items() for item in lock.files.items()],
    }

"""Builds `ifrs17.duckdb`. It holds its own copy of every table, so the one file can be moved or handed on."""

import hashlib
import shutil
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from ifrs17_pipeline.resources.lineage import CloseVersion
from ifrs17_pipeline.resources.store import Store
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.audit import CHECKS, INPUT_FILES, LINEAGE
from ifrs17_pipeline.schemas.base import VALUATION_DATE, Table


def build_database(
    target: Path,
    base: Path | None,
    load: Sequence[CloseVersion],
    closes: Mapping[date, str],
    store: Store,
    format_version: int,
) -> None:
    """Writes a database of `closes`: a copy of `base`, if there is one, with the versions in `load` put in."""
    if base:
        shutil.copyfile(base, target)
    kept = sorted(set(closes) - {version.day for version in load})
    with duckdb.connect(target) as database:
        database.execute("BEGIN")
        if not base:
            database.execute(";\n".join(_definitions()))
            database.execute("CREATE TABLE warehouse AS SELECT ?::INTEGER AS format_version", [format_version])
        outdated = (
            base
            and database.execute(
                "SELECT list(valuation_date) FROM closes WHERE valuation_date NOT IN (SELECT unnest(?::DATE[]))", [kept]
            ).fetchall()[0][0]
        )
        for table in _published() if outdated else []:
            database.execute(f"DELETE FROM {table.name} WHERE valuation_date IN (SELECT unnest(?))", [outdated])
        _load_results(database, load, store)
        for table, rows in _audit_rows(load).items():
            frame = pl.DataFrame(rows, schema={"valuation_date": pl.Date(), **table.dtypes}, orient="row")
            database.from_arrow(frame.to_arrow()).insert_into(table.name)
        database.execute(
            "CREATE OR REPLACE TABLE closes AS SELECT unnest(?::DATE[]) valuation_date, unnest(?::TEXT[]) AS version",
            [list(closes), list(closes.values())],
        )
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


def _load_results(database: duckdb.DuckDBPyConnection, versions: Sequence[CloseVersion], store: Store) -> None:
    stored = [item for version in versions for result in version.results for item in result.tables.items()]
    for table in _published():
        hashes = [each.hash for name, each in stored if name == table.name and each.rows]
        for content_hash in hashes:
            store.verified_bytes(content_hash)
        if hashes:
            paths = [_literal_path(store.path(content_hash)) for content_hash in hashes]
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

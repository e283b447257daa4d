"""Brings a database file to what a manifest lists, by loading only the tables that differ."""

import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from functools import cache
from importlib import import_module
from pathlib import Path

import duckdb
import polars as pl

from ifrs17_pipeline.lineage.columns import column_lineage
from ifrs17_pipeline.schemas.audit import COLUMN_LINEAGE
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.warehouse.database.audit import manifest_rows, version_rows
from ifrs17_pipeline.warehouse.database.definitions import (
    PIECES,
    STORAGE_VERSION,
    definitions,
    published_tables,
    quoted,
)
from ifrs17_pipeline.warehouse.growing import growing_tables
from ifrs17_pipeline.warehouse.lineage import NO_ROWS, Stored
from ifrs17_pipeline.warehouse.manifest import Manifest
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.store import DamageError, Store
from ifrs17_pipeline.warehouse.tables import upgraded
from ifrs17_pipeline.warehouse.versions import intact_version, read_version

ROWS_OF_LISTS = 2048
"""A row group of a table whose rows hold lists. At the usual size, one would hold a whole close, in memory."""

Database = duckdb.DuckDBPyConnection
ByClose = Mapping[date, Stored]


def build_database(target: Path, manifest: Manifest, store: Store) -> None:
    """`target` is an earlier database that nothing is reading, or does not exist yet."""
    if not target.exists():
        target.write_bytes(empty_database().result())
    long_lists = {}
    with _writing(target) as database:
        held, wanted = dict(database.sql("SELECT valuation_date, version FROM closes").fetchall()), manifest.in_database
        versions = {day: read_version(store.folder, day, wanted[day]) for day in wanted if wanted[day] != held.get(day)}
        outdated = {day: intact_version(store.folder, day, held[day]) for day in held if held[day] != wanted.get(day)}
        new = {day: version.tables for day, version in versions.items()}
        old = {day: version.tables for day, version in outdated.items() if version}
        older_code = {day for day in versions if any(r.code_version != code_version() for r in versions[day].results)}
        for table in published_tables():
            then, now = ({day: each[day].get(table.name, NO_ROWS) for day in each} for each in (old, new))
            gone = [day for day in outdated if day not in then or then[day] not in (NO_ROWS, now.get(day))]
            load = {day: stored for day, stored in now.items() if stored not in (NO_ROWS, then.get(day))}
            if table in growing_tables():
                _replace_pieces(database, table, gone, load, store)
                continue
            _remove(database, table.name, gone)
            if _has_many_lists(table, load):
                long_lists[table] = load
            else:
                _load(database, table, load, older_code, store)
        for table, rows in version_rows(versions.values()).items():
            _remove(database, table.name, list(outdated))
            _insert_rows(database, table, rows)
        for table, rows in manifest_rows(manifest).items():
            database.execute(f"DELETE FROM {table.name}")
            _insert_rows(database, table, rows)
    if long_lists:
        with _writing(target, f", ROW_GROUP_SIZE {ROWS_OF_LISTS}") as database:
            for table, load in long_lists.items():
                _load(database, table, load, older_code, store)


@cache
def empty_database() -> Future[bytes]:
    """A file with no closes. Its comments take a while to write, so a run that will need one asks for it early."""

    def write(statements: str, lineage: pl.DataFrame) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            with _writing(path := Path(folder, "empty.duckdb")) as database:
                database.execute(statements)
                _insert(database, COLUMN_LINEAGE.name, lineage)
            return path.read_bytes()

    # The stages are found by name, as the catalog finds the tables, since they lie above the warehouse.
    edges = column_lineage(import_module("ifrs17_pipeline.assets").stages())
    background = ThreadPoolExecutor(1)
    written = background.submit(write, definitions(), pl.DataFrame(edges, COLUMN_LINEAGE.dtypes, orient="row"))
    background.shutdown(wait=False)
    return written


@contextmanager
def _writing(target: Path, options: str = "") -> Iterator[Database]:
    """One transaction, which goes straight to the file: nothing reads a scratch file, so it needs no log."""
    with duckdb.connect(config={"checkpoint_threshold": "0KB", "temp_directory": f"{target}.tmp"}) as database:
        database.execute(f"ATTACH {quoted(str(target))} AS ifrs17 (STORAGE_VERSION '{STORAGE_VERSION}'{options})")
        database.execute("USE ifrs17; BEGIN")
        yield database
        database.execute("COMMIT; CHECKPOINT")


def _has_many_lists(table: Table, load: ByClose) -> bool:
    has_lists = any(column.kind == "numbers" for column in table.columns.values())
    return has_lists and sum(stored.rows for stored in load.values()) > ROWS_OF_LISTS


def _remove(database: Database, table: str, days: list[date], where: str = "true") -> None:
    if days:
        listed = ", ".join(f"DATE '{day}'" for day in days)
        database.execute(f"DELETE FROM {table} WHERE valuation_date IN ({listed}) AND {where}")


def _insert(database: Database, table: str, rows: pl.DataFrame) -> None:
    if len(rows):
        database.register("new_rows", _Stream(rows))
        database.execute(f"INSERT INTO {table} BY NAME SELECT * FROM new_rows")
        database.unregister("new_rows")


class _Stream:
    """A frame as an Arrow stream. Given the frame itself, DuckDB would first import PyArrow."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.__arrow_c_stream__ = rows.__arrow_c_stream__


def _insert_rows(database: Database, table: Table, rows: list[tuple[object, ...]]) -> None:
    _insert(database, table.name, pl.DataFrame(rows, {"valuation_date": pl.Date(), **table.dtypes}, orient="row"))


def _load(database: Database, table: Table, load: ByClose, older_code: set[date], store: Store) -> None:
    paths = []
    for day, stored in load.items():
        if day in older_code:
            _insert(database, table.name, upgraded(table, store.get(stored)).with_columns(valuation_date=day))
        elif store.has(stored):
            paths.append(quoted(_literal_path(store.path(stored.hash))))
        else:
            raise DamageError(store.path(stored.hash))
    if paths:
        source = f"read_parquet([{', '.join(paths)}], union_by_name = true, hive_partitioning = false)"
        database.execute(f"INSERT INTO {table.name} BY NAME SELECT * FROM {source}")


def _replace_pieces(database: Database, table: Table, gone: list[date], load: ByClose, store: Store) -> None:
    if not gone and not load:
        return
    links, rows, own = f"{PIECES}.of_closes", f"{PIECES}.{table.name}", f"table_name = '{table.name}'"
    held = {piece for (piece,) in database.sql(f"SELECT DISTINCT piece FROM {links} WHERE {own}").fetchall()}
    added = [(day, table.name, piece) for day, stored in load.items() for piece in stored.pieces]
    _remove(database, links, gone, own)
    _insert(database, links, pl.DataFrame(added, ["valuation_date", "table_name", "piece"], orient="row"))
    for piece in dict.fromkeys(piece for _, _, piece in added if piece not in held):
        _insert(database, rows, upgraded(table, store.piece(piece)).with_columns(piece=pl.lit(piece)))
    if gone:
        database.execute(f"DELETE FROM {rows} WHERE piece NOT IN (SELECT piece FROM {links} WHERE {own})")


def _literal_path(path: Path) -> str:
    """DuckDB reads *, ? and [ in a path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))

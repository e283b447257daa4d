"""Saves the results of queries as Parquet. Those on one database see it at one moment, and cannot change it."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import sqlalchemy as sa

from ifrs17_pipeline import databases
from ifrs17_pipeline.problems import CloseError, InputError, Problem

BATCH_ROWS = 50_000
SQLITE = b"SQLite format 3\x00"
EXACT_IN_A_FLOAT = 2**53

Ask = Callable[[str], Iterator[pl.DataFrame]]
"""Gives a query's rows in batches, of which there is at least one."""


def session(database: str, root: Path) -> AbstractContextManager[Ask]:
    """`database` names an environment variable, or else a file."""
    if database.isidentifier():
        url, called = databases.address_in(database), f"The database in {database}"
        if url.get_backend_name() not in ("sqlite", "duckdb"):
            return _served(url, called)
        path = root / (url.database or "")
    else:
        path, called = root / Path(database).expanduser(), f"The database {database}"
    try:
        with path.open("rb") as file:
            is_sqlite = file.read(len(SQLITE)) == SQLITE
    except OSError as error:
        raise CloseError(f"{called} cannot be opened: {error.strerror}.") from None
    if not is_sqlite:
        return _in_duckdb(path, called)
    return _served(
        sa.URL.create("sqlite", database=path.resolve().as_uri(), query={"mode": "ro", "uri": "true"}), called
    )


def save(batches: Iterator[pl.DataFrame], target: Path) -> int:
    """Returns the number of rows. A column's type is known only once every batch is seen, so they wait on disk."""
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        scans, count = [], 0
        for at, batch in enumerate(batches):
            batch.write_parquet(path := Path(folder, str(at)), compression="lz4")
            scans.append(pl.scan_parquet(path, glob=False, hive_partitioning=False))
            count += len(batch)
        pl.concat(scans, how="vertical_relaxed").sink_parquet(target, row_group_size=5 * BATCH_ROWS)
    return count


@contextmanager
def _served(url: sa.URL, called: str) -> Iterator[Ask]:
    with databases.connected(url, called) as connection:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")

        def ask(query: str) -> Iterator[pl.DataFrame]:
            options = {"stream_results": True, "no_parameters": True, "max_row_buffer": BATCH_ROWS}
            result = connection.exec_driver_sql(query, execution_options=options)
            yield pl.DataFrame(schema=dict.fromkeys(names := _distinct(list(result.keys())), pl.Null))
            for rows in result.partitions(BATCH_ROWS):
                yield pl.DataFrame(dict(zip(names, map(_typed, zip(*rows, strict=True)), strict=True)))

        yield ask
        connection.rollback()


@contextmanager
def _in_duckdb(path: Path, called: str) -> Iterator[Ask]:
    try:
        with duckdb.connect(path, read_only=True, config={"autoinstall_known_extensions": False}) as database:

            def ask(query: str) -> Iterator[pl.DataFrame]:
                if [each.type for each in database.extract_statements(query)] != [duckdb.StatementType.SELECT]:
                    raise InputError(Problem("the query must be one SELECT.", "Correct it."))
                reader = database.sql(query).to_arrow_reader(BATCH_ROWS)
                _distinct(reader.schema.names)
                yield pl.DataFrame(reader.schema.empty_table())
                yield from map(pl.DataFrame, reader)

            yield ask
    except duckdb.Error as error:
        raise CloseError(f"{called} failed: {' '.join(str(error).split())[:400]}") from None


def _distinct(names: list[str]) -> list[str]:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(Problem(f"the query gives two columns named {twice[0]!r}.", "Rename one with AS."))
    return names


def _typed(values: Sequence[Any]) -> pl.Series:
    """Numbers, days or flags if all are such, and otherwise text: a column of SQLite may hold anything."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {datetime}:
        return pl.Series([value and value.date() for value in values])
    if len(kinds) <= 1 and kinds <= {str, float, bool, date}:
        return pl.Series(values)
    # A number too long for a float is an identifier, and NaN is for the reader to refuse.
    if kinds <= {int, float, Decimal}:
        numbers = pl.Series([None if value is None else float(value) for value in values])
        if (numbers.abs() < EXACT_IN_A_FLOAT).all():
            return numbers.cast(pl.Int64) if (numbers == numbers.floor()).all() else numbers
    return pl.Series([None if value is None else str(value) for value in values])

"""Read-only SQL on a book's database. It imports little, so that a small query is quick."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.database.overlay import attach, lay_over_book

SEALED = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "lock_configuration": True,
}


@contextmanager
def reading(book_root: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can change nothing and reach no other file."""
    layout.read_manifest(layout.folder(book_root))  # Refuses a newer format.
    path = layout.folder(book_root) / layout.DATABASE
    if not path.is_file():
        raise InputError(Problem(f"{book_root} has no results yet.", "Close it first with `ifrs17 run`."))
    # DuckDB would give a second connection to a path the file that the first one opened, though a run replaced it.
    spill = Path(tempfile.gettempdir(), f"ifrs17-{os.urandom(8).hex()}")
    with ExitStack() as stack, duckdb.connect(config={"temp_directory": str(spill)}) as connection:
        if book_root == layout.book_of(book_root):
            attach(connection, path, path.stem, stack)
            connection.execute(f"USE {path.stem}")
        else:
            lay_over_book(connection, book_root, stack)
        connection.execute(";".join(f"SET {name} = {value}" for name, value in SEALED.items()))
        yield connection


def run_query(connection: duckdb.DuckDBPyConnection, sql: str) -> duckdb.DuckDBPyRelation:
    return connection.sql(one_query(connection, sql))


def one_query(connection: duckdb.DuckDBPyConnection, sql: str) -> duckdb.Statement:
    """A user's statement, which must be one query."""
    statements = connection.extract_statements(sql)
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        raise InputError(Problem("`ifrs17 query` takes one SELECT statement, and only reads.", "Try: SHOW TABLES"))
    return statements[0]

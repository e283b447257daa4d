"""Reads a what-if's database, which holds only the closes that differ, together with its book's."""

import shutil
import tempfile
from collections.abc import Collection
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import duckdb

from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.warehouse import layout

OWN, BOOK, REBUILT = "what_if", "book", "rebuilt"
# A view over `pieces` is a table that is stored compactly.
CONTENTS = f"""
    SELECT table_name, NULL AS definition, table_oid AS number FROM duckdb_tables()
    WHERE database_name = '{OWN}' AND schema_name = 'main'
    UNION ALL SELECT view_name, CASE WHEN sql NOT LIKE '%pieces.%' THEN sql END, view_oid FROM duckdb_views()
    WHERE database_name = '{OWN}' AND NOT internal
    ORDER BY definition IS NOT NULL, number"""
DATED = "SELECT database_name, table_name FROM duckdb_columns() WHERE column_name = 'valuation_date'"


def lay_over_book(connection: duckdb.DuckDBPyConnection, root: Path, stack: ExitStack) -> None:
    """Gives an empty database a view of each table. Temporary files last as long as `stack`."""
    folder = layout.folder(root)
    manifest = layout.read_manifest(folder)
    wanted = {day: manifest["closes"][day] for day in manifest.get("left_to_book", [])}
    attach(connection, folder / layout.DATABASE, OWN, stack)
    sources = {OWN: "true"}
    if wanted := {day: version for day, version in wanted.items() if day not in _closes(connection, OWN)}:
        if (books := layout.shared(folder) / layout.DATABASE).is_file():
            attach(connection, books, BOOK, stack)
            shared = [day for day, version in _closes(connection, BOOK).items() if wanted.get(day) == version]
        else:
            shared = []
        if shared:
            sources[BOOK] = "valuation_date IN ({})".format(", ".join(f"DATE '{day}'" for day in shared))
        # The book has restated these since. The what-if is stale, and keeps the figures that it was closed with.
        if lost := wanted.keys() - shared:
            rebuilt = Path(stack.enter_context(tempfile.TemporaryDirectory()), layout.DATABASE)
            write_database(root, rebuilt, {*map(date.fromisoformat, lost)})
            attach(connection, rebuilt, REBUILT, stack)
            sources[REBUILT] = "true"
    dated, statements = set(connection.execute(DATED).fetchall()), []
    marked = _forecast_test(connection) if (OWN, "forecast_closes") in dated else None
    for name, definition, _ in connection.execute(CONTENTS).fetchall():
        having = [source for source in sources if source == OWN or (source, name) in dated]
        union = " UNION ALL BY NAME ".join(f'FROM {source}."{name}" WHERE {sources[source]}' for source in having)
        query = definition.partition(" AS ")[2].rstrip("; \n") if definition else union
        if marked and (OWN, name) in dated:
            query = f"SELECT COLUMNS(lambda c: c != 'is_forecast'), {marked} AS is_forecast FROM ({query})"
            definition = None
        statements.append(definition or f'CREATE VIEW "{name}" AS {query};')
    connection.execute("\n".join(statements))


def write_database(root: Path, target: Path, only: Collection[date] | None = None) -> None:
    """A database of its own, with all of a what-if's closes or with some."""
    # Imported here, so that a small query is quick.
    from ifrs17_pipeline.warehouse.database.loading import build_database
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    manifest = (warehouse := Warehouse.existing(root)).manifest()
    left_out = [day for day in manifest.closes if only is not None and day not in only]
    build_database(target, manifest.model_copy(update={"left_to_book": left_out}), warehouse.store)


def _forecast_test(connection: duckdb.DuckDBPyConnection) -> str | None:
    """What is true of a forecast's rows. None for a what-if that has none."""
    [(made_from,)] = connection.execute(f"SELECT min(made_from) FROM {OWN}.forecast_closes").fetchall()
    return f"valuation_date > DATE '{made_from}'" if made_from else None


def _closes(connection: duckdb.DuckDBPyConnection, source: str) -> dict[str, str]:
    return dict(connection.execute(f"SELECT valuation_date::TEXT, version FROM {source}.closes").fetchall())


def attach(connection: duckdb.DuckDBPyConnection, path: Path, name: str, stack: ExitStack) -> None:
    def read(file: object) -> None:
        connection.execute("ATTACH '{}' AS {} (READ_ONLY)".format(str(file).replace("'", "''"), name))

    try:
        read(path.absolute())
    except duckdb.Error:
        # DuckDB admits no reader while another program has the file open for writing.
        try:
            read(shutil.copy(path, stack.enter_context(tempfile.TemporaryDirectory())))
        except duckdb.Error as error:
            raise CloseError(f"{path} is damaged. `ifrs17 run` rebuilds it from the stored results.") from error

"""The database's tables and views, with their comments."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache

from ifrs17_pipeline.lineage.columns import TRACED
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.audit import COLUMN_LINEAGE
from ifrs17_pipeline.schemas.base import VALUATION_DATE, Column, Shape, Table
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.growing import growing_tables
from ifrs17_pipeline.warehouse.release import code_version

STORAGE_VERSION = "v1.2.0"
"""The oldest DuckDB that opens the file."""
PIECES = "pieces"
"""The schema that holds each row of a growing table once. A view under the table's name repeats it for each close."""


@cache
def layout_hash() -> str:
    """Changes with a release's tables, columns or lineage, which rebuilds the database from the stored results."""
    return hashlib.sha256((STORAGE_VERSION + definitions() + code_version()).encode() + TRACED.read_bytes()).hexdigest()


def published_tables() -> list[Table]:
    return [table for table in catalog.tables().values() if table.published]


@cache
def definitions() -> str:
    statements = [
        f"CREATE TABLE warehouse AS SELECT {layout.FORMAT_VERSION}::INTEGER AS format_version",
        "COMMENT ON TABLE warehouse IS 'How this database is laid out.'",
        "COMMENT ON COLUMN warehouse.format_version IS 'The format of the warehouse that wrote it.'",
        f"CREATE TABLE {COLUMN_LINEAGE.name} ({_typed(COLUMN_LINEAGE.columns)})",
        *_comments("TABLE", COLUMN_LINEAGE, COLUMN_LINEAGE.columns),
        f"CREATE SCHEMA {PIECES}",
        f"CREATE TABLE {PIECES}.of_closes (valuation_date DATE, table_name VARCHAR, piece VARCHAR)",
    ]
    for table in published_tables():
        statements += _growing(table) if table in growing_tables() else _plain(table)
    for view, parts in catalog.views().items():
        statements += _view(view, " UNION ALL BY NAME ".join(f"({part})" for part in parts))
    return ";\n".join(statements)


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _dated(shape: Shape) -> dict[str, Column]:
    return {"valuation_date": VALUATION_DATE, **shape.columns}


def _typed(columns: Mapping[str, Column]) -> str:
    return ", ".join(f'"{name}" {column.sql_type}' for name, column in columns.items())


def _plain(table: Table) -> Iterator[str]:
    yield f"CREATE TABLE {table.name} ({_typed(_dated(table))})"
    yield from _comments("TABLE", table, _dated(table))


def _growing(table: Table) -> Iterator[str]:
    yield f"CREATE TABLE {PIECES}.{table.name} (piece VARCHAR, {_typed(table.columns)})"
    joined = f"{PIECES}.of_closes JOIN {PIECES}.{table.name} USING (piece) WHERE table_name = '{table.name}'"
    yield from _view(table, f"SELECT * FROM {joined}")


def _view(shape: Shape, query: str) -> Iterator[str]:
    names = ", ".join(f'"{name}"' for name in _dated(shape))
    yield f"CREATE VIEW {shape.name} AS SELECT {names} FROM ({query})"
    yield from _comments("VIEW", shape, _dated(shape))


def _comments(kind: str, shape: Shape, columns: Mapping[str, Column]) -> Iterator[str]:
    yield f"COMMENT ON {kind} {shape.name} IS {quoted(shape.description)}"
    for name, column in columns.items():
        yield f'COMMENT ON COLUMN {shape.name}."{name}" IS {quoted(column.description)}'

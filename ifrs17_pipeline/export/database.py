"""An export into PostgreSQL or SQLite, in one transaction."""

from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import sqlalchemy as sa
from sqlalchemy.schema import CreateColumn, CreateSchema

from ifrs17_pipeline.databases import address_in, transaction
from ifrs17_pipeline.export.selection import DATE, Selection
from ifrs17_pipeline.problems import InputError, Problem

RECORD = "ifrs17_export"
# Others, such as MySQL, commit each change of a table's shape at once.
TRANSACTIONAL = ("postgresql", "sqlite")


def to_database(selection: Selection, variable: str, schema: str | None) -> dict[str, int]:
    """It replaces the rows of the chosen closes and keeps each table, so that views and grants on it stay."""
    if (kind := address_in(variable).get_backend_name()) not in TRANSACTIONAL:
        raise InputError(Problem(f"An export to {kind} could be left half done.", "Use PostgreSQL, SQLite or --out."))
    if schema and kind == "sqlite":
        raise InputError(Problem("SQLite has no schemas.", "Leave out --schema."))
    with transaction(variable, "It is as it was before the export.") as connection:
        if schema and not sa.inspect(connection).has_schema(schema):
            connection.execute(CreateSchema(schema))
        tables = sa.MetaData(schema)
        record = sa.Table(
            RECORD,
            tables,
            sa.Column("table_name", sa.Text, primary_key=True),
            sa.Column("source", sa.Text),
            sa.Column("exported_at", sa.DateTime(True)),
        )
        record.create(connection, checkfirst=True)
        if kind == "postgresql":
            # Two exports at once would each delete the same rows, and both add theirs.
            connection.execute(sa.text(f"LOCK TABLE {_quoted(connection, record)} IN EXCLUSIVE MODE"))
        owned = {name: source for name, source, _ in connection.execute(record.select())}
        for source in owned.values():
            selection.require_own(source, f"The database in {variable}")
        counts = {name: _copy(selection, connection, tables, name, name in owned) for name in selection.tables}
        connection.execute(record.delete().where(record.c.table_name.in_(counts)))
        done = {"source": selection.source, "exported_at": datetime.now(UTC)}
        connection.execute(record.insert(), [{"table_name": name} | done for name in counts])
    return counts


def _copy(selection: Selection, connection: sa.Connection, tables: sa.MetaData, name: str, owned: bool) -> int:
    rows, count = selection.rows(name), 0
    table = sa.Table(name, tables, *(sa.Column(field.name, _sql_type(field.type)) for field in rows.schema))
    _prepare(connection, table, owned)
    chosen = table.c[DATE].between(selection.first, selection.last) if DATE in table.c else sa.true()
    connection.execute(table.delete().where(chosen))
    for batch in rows:
        for start in range(0, len(batch), 5_000):
            connection.execute(table.insert(), batch.slice(start, 5_000).to_pylist())
        count += len(batch)
    return count


def _prepare(connection: sa.Connection, table: sa.Table, owned: bool) -> None:
    """Makes the table, or adds the columns that a later release has."""
    inspector = sa.inspect(connection)
    if not inspector.has_table(table.name, table.schema):
        return table.create(connection)
    if not owned:
        message = f"The database has a table {table.name} that no export made."
        raise InputError(Problem(message, "Nothing was changed. Choose another --schema or database."))
    present = {column["name"] for column in inspector.get_columns(table.name, table.schema)}
    for column in (column for column in table.columns if column.name not in present):
        added = CreateColumn(column).compile(connection)
        connection.execute(sa.text(f"ALTER TABLE {_quoted(connection, table)} ADD COLUMN {added}"))
    return None


def _quoted(connection: sa.Connection, table: sa.Table) -> str:
    """For `text`, which takes a colon as a parameter and doubles a percent sign itself."""
    return connection.dialect.identifier_preparer.format_table(table).replace(":", r"\:").replace("%%", "%")


def _sql_type(arrow: pa.DataType) -> sa.types.TypeEngine[Any]:
    kinds = pa.types
    if kinds.is_decimal(arrow):
        return sa.Numeric(arrow.precision, arrow.scale)
    known: list[tuple[Any, sa.types.TypeEngine[Any]]] = [
        (kinds.is_boolean, sa.Boolean()),
        (kinds.is_integer, sa.BigInteger()),
        (kinds.is_floating, sa.Double()),
        (kinds.is_date, sa.Date()),
        (kinds.is_timestamp, sa.DateTime(getattr(arrow, "tz", None) is not None)),
        (kinds.is_nested, sa.JSON(none_as_null=True)),
    ]
    return next((sql for fits, sql in known if fits(arrow)), sa.Text())

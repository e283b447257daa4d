"""Reads a view's column lineage from its SQL."""

import duckdb
import sqlglot
from sqlglot import exp
from sqlglot.lineage import lineage

from ifrs17_pipeline.schemas import catalog


def selected(sql, columns, schema):
    """(column, upstream table, upstream column) for what is selected or calculated. Joins and filters do not count."""
    with duckdb.connect() as database:
        for name, held in schema.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(f'{quoted(c)} {kind}' for c, kind in held.items())})")
        given = database.sql(sql).columns
    query = sqlglot.parse_one(sql, dialect="duckdb")
    for column in (column for column in columns if column in given):
        for node in lineage(column, query, schema, dialect="duckdb").walk():
            if isinstance(node.expression, exp.Table):
                yield column, node.expression.name, exp.to_column(node.name).name
            elif isinstance(node.expression, exp.Placeholder | exp.Star):
                raise ValueError(f"The source of {column} cannot be read from: {sql}")


def quoted(name):
    return f'"{name}"'


def of_views():
    """(view, column, upstream table, upstream column), for every view."""
    schema = {
        shape.name: {"valuation_date": "DATE"} | {name: column.sql_type for name, column in shape.columns.items()}
        for shape in [*catalog.tables().values(), *catalog.views()]
    }
    return {
        (view.name, *link)
        for view, parts in catalog.views().items()
        for sql in parts
        for link in selected(sql, view.columns, {name: held for name, held in schema.items() if name in sql})
    }

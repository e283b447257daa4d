"""Reads a view's column lineage from its SQL."""

import duckdb
import sqlglot
from sqlglot import exp
from sqlglot.lineage import lineage
from sqlglot.optimizer.qualify import qualify

from ifrs17_pipeline.schemas import catalog


def selected(sql, columns, schema):
    """(column, upstream table, upstream column) for what is selected or calculated. Joins and filters do not count."""
    with duckdb.connect() as database:
        for name, held in schema.items():
            database.execute(f"CREATE TABLE {name} ({', '.join(f'{quoted(c)} {kind}' for c, kind in held.items())})")
        given = database.sql(sql).columns
    query = qualify(sqlglot.parse_one(sql, dialect="duckdb"), schema=schema, dialect="duckdb", identify=False)
    for union in reversed(list(query.find_all(exp.Union))):
        _line_up(union)
    for column in (column for column in columns if column in given):
        for node in lineage(column, query, schema, dialect="duckdb").walk():
            if isinstance(node.expression, exp.Table):
                yield column, node.expression.name, exp.to_column(node.name).name
            elif isinstance(node.expression, exp.Placeholder | exp.Star):
                raise ValueError(f"The source of {column} cannot be read from: {sql}")


def _line_up(union):
    """SQLGlot follows a union by position, so one that is by name is given the same columns on each side."""
    if union.args.get("by_name"):
        selects = _branches(union)
        names = list(dict.fromkeys(name for select in selects for name in select.named_selects))
        for select in selects:
            own = dict(zip(select.named_selects, select.selects, strict=True))
            select.set("expressions", [own.get(name) or exp.null().as_(name) for name in names])
        union.set("by_name", None)


def _branches(query):
    query = query.unnest()
    return [*_branches(query.left), *_branches(query.right)] if isinstance(query, exp.Union) else [query]


def quoted(name):
    return f'"{name}"'


def of_view(view):
    """(column, upstream table, upstream column). A column that comes from none has empty text for both."""
    schema = {
        shape.name: {"valuation_date": "DATE"} | {name: column.sql_type for name, column in shape.columns.items()}
        for shape in [*catalog.tables().values(), *catalog.views()]
    }
    links = {
        link
        for sql in catalog.views()[view]
        for link in selected(sql, view.columns, {name: held for name, held in schema.items() if name in sql})
    }
    return links | {(column, "", "") for column in view.columns.keys() - {link[0] for link in links}}

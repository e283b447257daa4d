"""Column lineage. Nothing here is inferred from names: a column whose sources are not known says so."""

import csv
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import polars as pl

from ifrs17_pipeline.formulas import Model, Rows
from ifrs17_pipeline.formulas.workings import operands
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Shape
from ifrs17_pipeline.schemas.ledger import COMPONENT_BALANCES, MOVEMENTS

TRACED = Path(__file__).with_name("traced.csv")
"""What the views' SQL and the stages' behaviour show. `make lineage` writes it, and a test holds it to the code."""
SETTINGS = "settings"

Evidence = Literal["formula", "sql", "observed", "unknown"]
EVIDENCE: dict[Evidence, str] = {
    "formula": "The column's declared formula, posting or source names it.",
    "sql": "The view's SQL selects or calculates the column from it.",
    "observed": "Changing it changes the column in the demo book. Other books may use more columns.",
    "unknown": "Only the upstream tables are known: the table `lineage` has them.",
}


class Edge(NamedTuple):
    """An upstream input is named `inputs/NAME`, and a setting is a column of `settings`."""

    table: str
    column: str
    upstream_table: str | None
    upstream_column: str | None
    evidence: Evidence


@cache
def column_lineage() -> list[Edge]:
    """At least one row for each column of each table and view, except `valuation_date`."""
    known: dict[tuple[str, str], dict[tuple[str | None, str | None], Edge]] = {}
    for edge in [*declared(), *traced()]:
        known.setdefault(edge[:2], {}).setdefault(edge[2:4], edge)
    return [
        edge
        for shape in [*catalog.tables().values(), *catalog.views()]
        for column in shape.columns
        for edge in known.get((shape.name, column), {}).values() or [Edge(shape.name, column, None, None, "unknown")]
    ]


def upstream_name(shape: Shape) -> str:
    return f"inputs/{shape.name}" if isinstance(shape, Input) else shape.name


def declared() -> Iterator[Edge]:
    """From the models' formulas, and from their postings to the ledger."""
    for model in catalog.models():
        table = model.workings.name
        if isinstance(model, Model):
            yield from (Edge(table, *link, "formula") for link in _links(model))
        posted = [(MOVEMENTS.name, "amount", posting.formula) for posting in model.postings]
        posted += [(COMPONENT_BALANCES.name, column, formula) for column, formula in model.closing.items()]
        for ledger, column, formula in posted:
            # A bare name is by far the commonest formula, and needs no parsing.
            names = [bare] if (bare := formula.lstrip("-")).isidentifier() else pl.sql_expr(formula).meta.root_names()
            yield from (Edge(ledger, column, table, name, "formula") for name in names)


def traced() -> Iterator[Edge]:
    """The file's rows, but for any whose upstream column is gone or whose view has changed since."""
    shapes = [*catalog.inputs().values(), *catalog.tables().values(), *catalog.views()]
    columns = {upstream_name(shape): {*shape.columns, "valuation_date"} for shape in shapes}
    views = {view.name: sql_hash(parts) for view, parts in catalog.views().items()}
    with TRACED.open(encoding="utf-8", newline="") as file:
        for table, column, upstream, source, sql in list(csv.reader(file))[1:]:
            if source in columns.get(upstream, ()) and sql == views.get(table, ""):
                yield Edge(table, column, upstream, source, "sql" if sql else "observed")


def sql_hash(parts: list[str]) -> str:
    return hashlib.sha256(" ".join(" ".join(sorted(parts)).split()).encode()).hexdigest()[:8]


def _links(model: Model) -> Iterator[tuple[str, str, str]]:
    table = model.workings.name
    for name, figure in (item for variant in model.variants for item in variant.figures().items()):
        yield from ((name, table, operand.name) for operand in operands(figure))
        if figure.carries:
            yield name, table, figure.carries
        if figure.is_setting:
            yield name, SETTINGS, name
        for source in figure.sources:
            if isinstance(source, Rows):
                yield from ((name, upstream_name(source.shape), column) for column in source.columns)

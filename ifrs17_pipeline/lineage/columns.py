"""Column lineage. Nothing here is inferred from names: a column whose sources are not known says so."""

import csv
import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from ifrs17_pipeline.formulas import Model, Rows
from ifrs17_pipeline.formulas.workings import operands
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Shape, Table
from ifrs17_pipeline.schemas.ledger.tables import COMPONENT_BALANCES, MOVEMENTS

TRACED = Path(__file__).with_name("traced.csv")
"""What the views' SQL and the stages' behaviour show. `make lineage` writes it, and a test holds it to the code."""
SETTINGS = "settings"

Evidence = Literal["formula", "sql", "observed", "not_traced", "table"]


class Edge(NamedTuple):
    """An upstream input is named `inputs/NAME`, and a setting is a column of `settings`."""

    table: str
    column: str | None
    upstream_table: str | None
    upstream_column: str | None
    evidence: Evidence


class Writer(Protocol):
    """A stage."""

    @property
    def reads(self) -> Sequence[Input | Table]: ...

    @property
    def writes(self) -> Sequence[Table]: ...


def column_lineage(stages: Sequence[Writer]) -> list[Edge]:
    """At least one row for each column of the stages' tables and of the views, then each table's upstream tables."""
    known: dict[tuple[str, str | None], dict[tuple[str | None, str | None], Edge]] = {}
    for edge in [*declared(), *traced(stages)]:
        known.setdefault(edge[:2], {}).setdefault(edge[2:4], edge)
    columns = [
        edge
        for shape in [*(table for stage in stages for table in stage.writes), *catalog.views()]
        for name in shape.columns
        for edge in known.get((shape.name, name), {}).values() or [Edge(shape.name, name, None, None, "not_traced")]
    ]
    return columns + [
        Edge(table, None, read, None, "table") for table, reads in _reads(stages).items() for read in reads
    ]


def upstream_name(shape: Shape) -> str:
    return f"inputs/{shape.name}" if isinstance(shape, Input) else shape.name


def declared() -> Iterator[Edge]:
    """From the models' formulas, and from their postings to the ledger."""
    for model in catalog.models():
        table = model.workings.name
        for name in (name for name in model.figures if name in model.workings.columns):
            yield from (Edge(table, name, *source, "formula") for source in _sources(model, name))
        for name, post in model.posts:
            posted = (MOVEMENTS.name, "amount") if post.step else (COMPONENT_BALANCES.name, post.component)
            yield from (Edge(*posted, *source, "formula") for source in _stored(model, name))


def traced(stages: Sequence[Writer]) -> Iterator[Edge]:
    """The file's rows, but for any whose upstream column is gone or no longer read, or whose view has changed."""
    shapes = [*catalog.inputs().values(), *catalog.tables().values(), *catalog.views()]
    columns = {upstream_name(shape): {*shape.columns, "valuation_date"} for shape in shapes} | {"": {""}}
    views, reads = {view.name: sql_hash(parts) for view, parts in catalog.views().items()}, _reads(stages)
    with TRACED.open(encoding="utf-8", newline="") as file:
        for table, column, upstream, source, sql in list(csv.reader(file))[1:]:
            holds = sql == views.get(table) if sql else upstream in reads.get(table, ())
            if holds and source in columns.get(upstream, ()):
                yield Edge(table, column, upstream or None, source or None, "sql" if sql else "observed")


def _reads(stages: Sequence[Writer]) -> dict[str, list[str]]:
    return {table.name: [*map(upstream_name, stage.reads)] for stage in stages for table in stage.writes}


def sql_hash(parts: list[str]) -> str:
    return hashlib.sha256(" ".join(" ".join(sorted(parts)).split()).encode()).hexdigest()[:8]


def _sources(model: Model, name: str) -> Iterator[tuple[str, str]]:
    """What a figure names, in any variant."""
    for figure in (variant.figures()[name] for variant in model.variants if name in variant.figures()):
        for operand in [*(operand.name for operand in operands(figure)), *filter(None, [figure.carries])]:
            yield from _stored(model, operand)
        if figure.is_setting:
            yield SETTINGS, name
        for source in figure.sources:
            if isinstance(source, Rows):
                yield from ((upstream_name(source.shape), column) for column in source.columns)


def _stored(model: Model, name: str) -> Iterator[tuple[str, str]]:
    """The figure's column or, if the table does not keep it, the columns that it is calculated from."""
    if name in model.workings.columns:
        yield model.workings.name, name
    else:
        yield from _sources(model, name)

"""A table's columns for the UI, each with the upstream columns that it comes from.

Only Dagster+ draws `dagster/column_lineage`, so each column's description says it too.
"""

from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._dagster.graph import Graph
from ifrs17_pipeline.lineage.columns import SETTINGS, Edge, column_lineage
from ifrs17_pipeline.schemas.base import Shape, View

LEADS = {"formula": "From", "sql": "From", "observed": "Seen to come from"}
NOT_TRACED = "*Not traced: only the upstream tables are known.*"
WITHOUT_SOURCE = {"not_traced": NOT_TRACED, "observed": NOT_TRACED}
UNUSED = "*From no column that this book has.*"


def column_metadata(shape: Shape, graph: Graph) -> dict[str, Any]:
    """An upstream table that the book does not use is left out."""
    columns, upstream = [], {}
    for name, column in shape.columns.items():
        description = column.description
        if shape in graph.writers or isinstance(shape, View):
            known = _edges()[shape.name, name]
            edges = [edge for edge in known if edge.upstream_table in graph.keys or edge.upstream_table == SETTINGS]
            description = f"{column.description}\n\n{_in_words(edges) or WITHOUT_SOURCE.get(known[0].evidence, UNUSED)}"
            upstream[name] = [
                dg.TableColumnDep(graph.keys[edge.upstream_table], edge.upstream_column)
                for edge in edges
                if edge.upstream_table in graph.keys and edge.upstream_column
            ]
        constraints = dg.TableColumnConstraints(nullable=column.optional)
        columns.append(dg.TableColumn(name, column.sql_type, description, constraints))
    drawn = {name: sources for name, sources in upstream.items() if sources}
    lineage = {"dagster/column_lineage": dg.TableColumnLineage(drawn)} if drawn else {}
    return {"dagster/column_schema": dg.TableSchema(columns), **lineage}


@cache
def _edges() -> dict[tuple[str, str | None], list[Edge]]:
    return {place: list(edges) for place, edges in groupby(column_lineage(stages()), lambda edge: edge[:2])}


def _in_words(edges: Sequence[Edge]) -> str:
    named: dict[str, list[str]] = {}
    for edge in edges:
        named.setdefault(LEADS[edge.evidence], []).append(f"`{edge.upstream_table}.{edge.upstream_column}`")
    return " ".join(f"**{lead}** {', '.join(columns)}." for lead, columns in named.items())

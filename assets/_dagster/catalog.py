"""A book's assets as the UI lists them, each with its description, columns and checks."""

from collections.abc import Sequence
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets._dagster.columns import column_metadata
from ifrs17_pipeline.assets._dagster.graph import BOOK, PUBLISHED, Graph, own_table
from ifrs17_pipeline.assets._dagster.history import CALCULATED, UP_TO_DATE
from ifrs17_pipeline.assets._dagster.stages import Partitions, publishing_asset, stage_asset
from ifrs17_pipeline.engine.stage import Check, Stage
from ifrs17_pipeline.schemas.base import Shape, Table

ABOUT_BOOK = (
    "The settings and input files as they stand, month by month. A month gets a new data version when closing it "
    "again would change it, and `published_close` is then unsynced."
)


def close_assets(graph: Graph, partitions: Partitions) -> list[dg.AssetsDefinition]:
    """The assets that a run materializes."""
    stages = [
        stage_asset(
            stage,
            graph.upstream(stage),
            partitions,
            description=_description(stage),
            kinds={"polars"},
            tags={"stage": stage.name},
            metadata=column_metadata(own, graph) if (own := own_table(stage)) else None,
            check_specs=_checks(dg.AssetKey(stage.name), stage.checks, partitions),
        )
        for stage in graph.stages
    ]
    checks = _checks(PUBLISHED, [UP_TO_DATE], partitions)
    return [*stages, publishing_asset([*graph.last_stages, BOOK], partitions, kinds={"duckdb"}, check_specs=checks)]


def described_assets(graph: Graph, partitions: Partitions) -> list[dg.AssetSpec]:
    """The assets that have no step of their own: the inputs, the stages' other tables, and the warehouse's."""

    def spec(shape: Shape, group: str, about: str = "", **more: Any) -> dg.AssetSpec:
        description = f"{shape.description} {about}".strip()
        columns = column_metadata(shape, graph)
        return dg.AssetSpec(graph.key(shape), description=description, group_name=group, metadata=columns, **more)

    tables = [
        spec(
            table,
            stage.group,
            f"The stage `{stage.name}` writes it.{_where(table)}",
            deps=[stage.name],
            partitions_def=partitions,
            kinds={"table"},
            tags={"stage": stage.name},
        )
        for stage in graph.stages
        for table in stage.writes
        if table is not own_table(stage)
    ]
    published = [
        spec(shape, "warehouse", deps=[PUBLISHED, *sources], partitions_def=partitions, kinds={"duckdb"})
        for shape, sources in graph.warehouse_tables.items()
    ]
    book = dg.AssetSpec(BOOK, description=ABOUT_BOOK, group_name="inputs", partitions_def=partitions)
    return [*(spec(each, "inputs") for each in graph.inputs), book, *tables, *published]


def _description(stage: Stage) -> str:
    carried = " It carries its own results forward from earlier closes." if stage.carries_forward else ""
    return "\n".join(
        [stage.description + carried, "", *(f"- `{table.name}`: {table.description}" for table in stage.writes)]
    )


def _where(table: Table) -> str:
    return "" if table.published else " It passes between stages, and is not in the database."


def _checks(key: dg.AssetKey, checks: Sequence[Check], partitions: Partitions) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            c.name, asset=key, description=c.description, blocking=c.severity == "error", partitions_def=partitions
        )
        for c in [CALCULATED, *checks]
    ]

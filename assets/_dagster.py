"""Makes each stage a month-partitioned Dagster asset, with its checks and metadata."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets._previews import plain, preview
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Check, CheckError, Stage
from ifrs17_pipeline.engine.status import last_due
from ifrs17_pipeline.problems import some
from ifrs17_pipeline.resources.io_manager import PUBLISHED_CLOSE
from ifrs17_pipeline.resources.partitions import closes_of, partition_key
from ifrs17_pipeline.schemas.base import Input, Shape
from ifrs17_pipeline.warehouse.lineage import CheckResult, Result
from ifrs17_pipeline.warehouse.release import code_version
from ifrs17_pipeline.warehouse.warehouse import Warehouse


def input_assets(stages: Sequence[Stage]) -> list[dg.AssetSpec]:
    specs = dict.fromkeys(read for stage in stages for read in stage.reads if isinstance(read, Input))
    return [
        dg.AssetSpec(["inputs", spec.name], description=spec.description, group_name="inputs", metadata=_columns(spec))
        for spec in specs
    ]


def stage_asset(
    stage: Stage, stages: Sequence[Stage], partitions: dg.TimeWindowPartitionsDefinition
) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        description=_description(stage),
        group_name=stage.group,
        deps=_dependencies(stage, stages),
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        code_version=code_version(),
        kinds={"polars"},
        metadata=_columns(stage.writes[0]),
        check_specs=[
            dg.AssetCheckSpec(c.name, asset=stage.name, description=c.description, blocking=c.severity == "error")
            for c in stage.checks
        ],
        output_required=False,
    )
    def asset(context: dg.AssetExecutionContext, engine: dg.ResourceParam[Engine]):  # type: ignore[no-untyped-def]  # noqa: ANN202
        def describe(result: Result) -> None:
            context.add_asset_metadata(_metadata(stage, result, engine), partition_key=partition_key(result.day))

        try:
            results = engine.results(stage, closes_of(context.partition_keys, engine.book.calendar), describe)
        except CheckError as error:
            yield from _verdicts(stage, [(error.day, error.checks)]) if error.stage is stage else ()
            raise
        yield dg.MaterializeResult(check_results=list(_verdicts(stage, [(r.day, r.checks) for r in results])))

    return asset


def publishing_asset(
    stages: Sequence[Stage], partitions: dg.TimeWindowPartitionsDefinition, opened: Warehouse | None
) -> dg.AssetsDefinition:
    """`opened` is the warehouse of a caller that has one open already."""
    read = {table for stage in stages for table in stage.reads if table not in stage.writes}

    @dg.asset(
        name=PUBLISHED_CLOSE,
        group_name="warehouse",
        deps=[stage.name for stage in stages if not read & set(stage.writes)],
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        kinds={"duckdb"},
    )
    def asset(context: dg.AssetExecutionContext, engine: dg.ResourceParam[Engine]) -> None:
        """Publishes the close, and the earlier ones that it rests on, to warehouse/ifrs17.duckdb: all or nothing."""
        calendar, warehouse = engine.book.calendar, opened or Warehouse(engine.book.root)
        if days := closes_of(context.partition_keys, calendar):
            standing = calendar.closes(last_due(engine, warehouse.all_published().values()))
            versions = [engine.version(day) for day in calendar.closes(max(days))]
            warehouse.publish(versions, {*standing, *calendar.closes(max(days))}.__contains__)

    return asset


def _dependencies(stage: Stage, stages: Sequence[Stage]) -> list[dg.AssetDep]:
    """No asset depends on itself, since Dagster would split a backfill at each one. The engine keeps date order."""
    inputs = [dg.AssetDep(["inputs", read.name]) for read in stage.reads if isinstance(read, Input)]
    upstream = [other for other in stages if other is not stage and set(other.writes) & set(stage.reads)]
    return inputs + [dg.AssetDep(other.name) for other in upstream]


def _description(stage: Stage) -> str:
    carried = " It carries its own results forward from earlier closes." if stage.carries_forward else ""
    return "\n".join(
        [stage.description + carried, "", *(f"- `{table.name}`: {table.description}" for table in stage.writes)]
    )


def _columns(shape: Shape) -> dict[str, dg.TableSchema]:
    columns = [
        dg.TableColumn(name, c.sql_type, c.description, dg.TableColumnConstraints(nullable=c.optional))
        for name, c in shape.columns.items()
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def _metadata(stage: Stage, result: Result, engine: Engine) -> dict[str, Any]:
    table = next((table for table in stage.writes if result.tables[table.name].rows), stage.writes[0])
    show = stage.preview if stage.preview and table is stage.writes[0] else preview
    return {
        "dagster/partition_row_count": result.tables[table.name].rows,
        "content_hash": result.tables[table.name].hash,
        "computed_by_run": result.run_id,
        "preview": dg.MetadataValue.md(show(engine.table(table, result.day))),
    }


def _verdicts(stage: Stage, outcomes: Sequence[tuple[date, list[CheckResult]]]) -> Iterator[dg.AssetCheckResult]:
    """One verdict a check for the whole range of a run. The `checks` table has each close's."""
    for check in stage.checks:
        yield _verdict(check, [(day, c) for day, checks in outcomes for c in checks if c.name == check.name])


def _verdict(check: Check, outcomes: list[tuple[date, CheckResult]]) -> dg.AssetCheckResult:
    failures = [f"{day}: {outcome.detail}" for day, outcome in outcomes if not outcome.passed]
    return dg.AssetCheckResult(
        check_name=check.name,
        passed=not failures,
        severity=dg.AssetCheckSeverity.ERROR if check.severity == "error" else dg.AssetCheckSeverity.WARN,
        description=plain(some(failures, 3, " ")) if failures else check.description,
        metadata={"closes_checked": len(outcomes), "closes_failed": len(failures)},
    )

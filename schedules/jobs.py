"""A book's Dagster definitions: its assets, the engine that they share, and the jobs that close it."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._dagster import input_assets, publishing_asset, stage_asset
from ifrs17_pipeline.assets._reports import report_asset
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.stage import Stage
from ifrs17_pipeline.intake.inputs import input_files
from ifrs17_pipeline.resources.io_manager import TABLES_KEY, table_loader
from ifrs17_pipeline.resources.partitions import close_partitions
from ifrs17_pipeline.schedules import automation
from ifrs17_pipeline.schedules.turns import HELD, RELEASED, TURN_TAG, fail_abandoned_runs, taking_turn
from ifrs17_pipeline.warehouse.warehouse import Warehouse

CLOSE_JOB = "close"
MONTHLY_JOB = "monthly_refresh"

# Dagster is pinned, so its notices that an interface may change are only noise to users.
warnings.filterwarnings("ignore", category=dg.BetaWarning)
warnings.filterwarnings("ignore", category=dg.PreviewWarning)


def book_definitions(book: Book) -> dg.Definitions:
    """The code location. Each of its runs waits for its turn and then reads the book afresh."""
    partitions = close_partitions(
        book.calendar, max([book.calendar.transition, *Warehouse(book.root).manifest().closes])
    )
    used = [stage for stage in stages() if _may_apply(stage, book.root)]
    assets = _close_assets(used, partitions)
    close = _close_job(assets)
    assets.append(report_asset(partitions))
    monthly = dg.define_asset_job(MONTHLY_JOB, assets, description="Closes the chosen months and writes their reports.")
    return dg.Definitions(
        assets=[*input_assets(used), *assets],
        jobs=[close, monthly],
        schedules=[automation.monthly_schedule(book, monthly, partitions)],
        sensors=[
            automation.input_sensor(book, close, partitions),
            automation.failure_sensor(book.root),
            automation.abandoned_run_sensor(book.root),
        ],
        resources={"engine": _engine_in_turn(book.root), TABLES_KEY: table_loader(book)},
        executor=dg.in_process_executor,
    )


def close_definitions(engine: Engine, warehouse: Warehouse, days: Sequence[date]) -> dg.Definitions:
    """The same close job, for a caller that has the turn and has read the book already."""

    @dg.resource
    def ready(context: dg.InitResourceContext) -> Engine:
        engine.run_id = context.run.run_id if context.run else ""
        return engine

    used = engine.stages_at(days[-1])
    assets = _close_assets(used, close_partitions(engine.book.calendar, days[-1]), warehouse)
    return dg.Definitions(assets=[*input_assets(used), *assets], jobs=[_close_job(assets)], resources={"engine": ready})


def _close_assets(
    used: Sequence[Stage], partitions: dg.TimeWindowPartitionsDefinition, warehouse: Warehouse | None = None
) -> list[dg.AssetsDefinition]:
    return [*(stage_asset(stage, used, partitions) for stage in used), publishing_asset(used, partitions, warehouse)]


def _close_job(assets: Sequence[dg.AssetsDefinition]) -> automation.Job:
    return dg.define_asset_job(CLOSE_JOB, [*assets], description="Closes the chosen months, from quotes to statements.")


def _engine_in_turn(root: Path) -> dg.ResourceDefinition:
    @dg.resource(description="The book's settings and inputs, and its store of results.")
    def engine_in_turn(context: dg.InitResourceContext) -> Iterator[Engine]:
        run, instance, log = context.run, context.instance, context.log
        if run is None or instance is None or log is None:
            raise ValueError("The engine is available only within a run")
        with taking_turn(root, lambda: log.info("Waiting for another run on this book to end.")) as (_, engine):
            fail_abandoned_runs(root, instance)
            instance.add_run_tags(run.run_id, {TURN_TAG: HELD})
            engine.run_id = run.run_id
            try:
                yield engine
            finally:
                for notice in engine.notices:
                    log.warning(notice)
                instance.add_run_tags(run.run_id, {TURN_TAG: RELEASED})

    return engine_in_turn


def _may_apply(stage: Stage, root: Path) -> bool:
    """Judged from the files alone, so that the definitions load quickly and whatever is wrong with an input."""
    return not stage.needs or any(_has_rows(path) for spec in stage.needs for path in input_files(root, spec))


def _has_rows(path: Path) -> bool:
    """False only for a template: a CSV file of one line."""
    with path.open("rb") as file:
        return path.suffix.lower() != ".csv" or len(file.read(65536).strip().splitlines()) > 1

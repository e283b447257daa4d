"""A book's Dagster definitions: its assets, the engine that they share, and the jobs that close it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.assets._dagster.catalog import close_assets, described_assets
from ifrs17_pipeline.assets._dagster.graph import Graph
from ifrs17_pipeline.assets._dagster.history import History
from ifrs17_pipeline.assets._dagster.inputs import input_checks
from ifrs17_pipeline.assets._dagster.stages import CLOSE_JOB, HISTORY_KEY
from ifrs17_pipeline.assets._reports import report_asset
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.resources.asset_events import DEFERRED, AssetEvents
from ifrs17_pipeline.resources.io_manager import TABLES_KEY, table_loader
from ifrs17_pipeline.resources.partitions import close_partitions
from ifrs17_pipeline.schedules import automation, watching, what_ifs
from ifrs17_pipeline.schedules.runs import turn_of_run
from ifrs17_pipeline.warehouse.warehouse import Warehouse

MONTHLY_JOB = "monthly_refresh"


def book_definitions(book: Book) -> dg.Definitions:
    """The code location. Each of its runs waits for its turn and then reads the book afresh."""
    last = max([book.calendar.transition, *Warehouse(book.root).manifest().closes])
    graph, partitions = Graph.of(book.root), close_partitions(book.calendar, last)
    assets = close_assets(graph, partitions)
    close = _job(CLOSE_JOB, assets, "Closes the chosen months, from quotes to statements.")
    assets.append(report_asset(partitions))
    monthly = _job(MONTHLY_JOB, assets, "Closes the chosen months and writes their reports.")
    return dg.Definitions(
        assets=[*described_assets(graph, partitions), *assets, *what_ifs.RESULTS],
        asset_checks=[input_checks(book.root, graph)],
        jobs=[close, monthly, *what_ifs.what_if_jobs(book.root)],
        schedules=[automation.monthly_schedule(book, monthly, partitions)],
        sensors=[
            automation.input_sensor(book, close, partitions),
            watching.failure_sensor(book.root),
            watching.abandoned_run_sensor(book),
            watching.staleness_sensor(book, graph),
            watching.input_check_sensor(book, graph),
        ],
        resources={
            "engine": _engine_in_turn(book.root),
            HISTORY_KEY: _history(book.root),
            TABLES_KEY: table_loader(book),
        },
        executor=dg.in_process_executor,
    )


def _job(name: str, assets: Sequence[dg.AssetsDefinition], description: str) -> automation.Job:
    return dg.define_asset_job(name, [*assets], description=description, run_tags=DEFERRED)


def _engine_in_turn(root: Path) -> dg.ResourceDefinition:
    @dg.resource(description="The book's settings and inputs, and its store of results.")
    def engine_in_turn(context: dg.InitResourceContext) -> Iterator[Engine]:
        if context.run is None or context.instance is None or context.log is None:
            raise ValueError("The engine is available only within a run")
        with turn_of_run(root, context.instance, context.run.run_id, context.log) as engine:
            yield engine

    return engine_in_turn


def _history(root: Path) -> dg.ResourceDefinition:
    @dg.resource(description="Records each month's row counts, previews, data versions and check results.")
    def history(context: dg.InitResourceContext) -> History:
        if context.run is None or context.instance is None:
            raise ValueError("The history is available only within a run")
        return History(AssetEvents(context.instance, context.run.run_id, context.run.job_name), Graph.of(root))

    return history

"""A book's Dagster definitions: its assets, the engine that they share, and the job that closes it."""

import warnings
from datetime import date
from pathlib import Path

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.assets._dagster import input_assets, publishing_asset, stage_asset
from ifrs17_pipeline.resources.book import Book
from ifrs17_pipeline.resources.engine import Engine
from ifrs17_pipeline.resources.partitions import close_partitions
from ifrs17_pipeline.resources.warehouse import Warehouse

CLOSE_JOB = "close"

# Dagster is pinned, so its notices that an interface may change are only noise to users.
warnings.filterwarnings("ignore", category=dg.BetaWarning)
warnings.filterwarnings("ignore", category=dg.PreviewWarning)


def open_engine(root: Path) -> Engine:
    book = Book(root)
    warehouse = Warehouse(book.root)
    warehouse.manifest()
    return Engine(book, stages(), warehouse.store)


def book_definitions(book: Book, through: date | None = None, engine: Engine | None = None) -> dg.Definitions:
    """`engine` is for a caller that has read the book already. Without it, each run reads the book afresh."""
    published = Warehouse(book.root).manifest().closes
    partitions = close_partitions(book.calendar, max([through or book.calendar.transition, *published]))

    @dg.resource(description="The book's settings and inputs, and its store of results.")
    def engine_resource(context: dg.InitResourceContext) -> Engine:
        ready = engine or open_engine(book.root)
        ready.run_id = context.run.run_id if context.run else ""
        return ready

    return dg.Definitions(
        assets=[*input_assets(), *(stage_asset(stage, partitions) for stage in stages()), publishing_asset(partitions)],
        jobs=[dg.define_asset_job(CLOSE_JOB, description="Closes the chosen months, from quotes to statements.")],
        resources={"engine": engine_resource},
        executor=dg.in_process_executor,
    )

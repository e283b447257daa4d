"""Runs the close job over a range of months, skipping closes that are already current."""

from dataclasses import dataclass
from datetime import date

import dagster as dg

from ifrs17_pipeline.assets._dagster import PUBLISHED_CLOSE
from ifrs17_pipeline.problems import refuse
from ifrs17_pipeline.resources.engine import Engine
from ifrs17_pipeline.resources.instance import dagster_home
from ifrs17_pipeline.resources.partitions import partition_key
from ifrs17_pipeline.resources.warehouse import Warehouse
from ifrs17_pipeline.schedules.jobs import CLOSE_JOB, book_definitions

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Plan:
    """The closes up to the last one asked for, and those of them that the run must cover."""

    closes: list[date]
    due: list[date]


def plan_run(engine: Engine, last: date | None) -> Plan:
    refuse(engine.book.problems())
    closes = engine.book.calendar.closes(last or engine.book.last_close())
    warehouse = Warehouse(engine.book.root)

    def is_current(day: date) -> bool:
        published = warehouse.published(day)
        if published is None or any(engine.why_stale(stage, day) for stage in engine.stages_at(day)):
            return False
        return published.results == engine.version(day).results

    due = [day for day in closes if not is_current(day)]
    if not due and not warehouse.database_is_current():
        due = closes[-1:]
    return Plan(closes, [day for day in closes if due and due[0] <= day <= due[-1]])


def run_closes(engine: Engine, days: list[date]) -> None:
    """One Dagster run over the range. Stages that the book has no input for are left out."""
    job = book_definitions(engine.book, days[-1], engine).resolve_job_def(CLOSE_JOB)
    selection = [dg.AssetKey(name) for name in [*(stage.name for stage in engine.stages_at(days[-1])), PUBLISHED_CLOSE]]
    tags = {
        "dagster/asset_partition_range_start": partition_key(days[0]),
        "dagster/asset_partition_range_end": partition_key(days[-1]),
    }
    with dg.DagsterInstance.from_config(str(dagster_home(engine.book.root))) as instance:
        job.execute_in_process(QUIET, instance, asset_selection=selection, tags=tags)

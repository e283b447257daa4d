"""Runs the close job over a range of months, in this process."""

from datetime import date

from ifrs17_pipeline.resources.engine import Engine
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.resources.partitions import range_tags
from ifrs17_pipeline.resources.warehouse import Warehouse
from ifrs17_pipeline.schedules.jobs import CLOSE_JOB, close_definitions
from ifrs17_pipeline.schedules.plan import Plan as Plan
from ifrs17_pipeline.schedules.turns import COMMAND_LINE, HELD, TURN_TAG, fail_abandoned_runs

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_closes(engine: Engine, days: list[date]) -> list[date]:
    """One Dagster run over the range, during the caller's turn. Returns the closes that have a new version."""
    warehouse = Warehouse(engine.book.root)
    before = warehouse.manifest().closes
    job = close_definitions(engine, days).resolve_job_def(CLOSE_JOB)
    with open_instance(engine.book.root) as instance:
        fail_abandoned_runs(engine.book.root, instance)
        job.execute_in_process(QUIET, instance, tags=range_tags(days[0], days[-1]) | COMMAND_LINE | {TURN_TAG: HELD})
    return [day for day, version in warehouse.manifest().closes.items() if version != before.get(day)]

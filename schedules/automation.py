"""The runs that the Dagster daemon starts: the monthly close, and a close when files change."""

import hashlib
import json
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.book import Book
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.plan import plan_run
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.problems import CloseError, InputError
from ifrs17_pipeline.resources.partitions import closes_of, range_tags
from ifrs17_pipeline.schedules.alerts import Event, send_alert
from ifrs17_pipeline.schedules.turns import fetch_sources
from ifrs17_pipeline.warehouse.caches.freshness import file_stamps
from ifrs17_pipeline.warehouse.warehouse import Warehouse

# Dagster does not export the type that `define_asset_job` returns.
Job = Any
Partitions = dg.TimeWindowPartitionsDefinition
Verdict = dg.RunRequest | dg.SkipReason
Context = dg.ScheduleEvaluationContext | dg.SensorEvaluationContext

POLL_SECONDS = 30
STILL_ARRIVING = (".part", ".partial", ".crdownload", ".filepart")
RELOAD = "The book's calendar has changed, or its data runs past today. Reload the definitions, or use `ifrs17 run`."


def monthly_schedule(book: Book, job: Job, partitions: Partitions) -> dg.ScheduleDefinition:
    when = book.settings.schedule

    @dg.schedule(
        f"0 {when.hour} {when.day} * *",
        job=job,
        execution_timezone=when.time_zone,
        default_status=dg.DefaultScheduleStatus.RUNNING if when.monthly else dg.DefaultScheduleStatus.STOPPED,
    )
    def monthly_close(context: dg.ScheduleEvaluationContext) -> Verdict:
        """Closes the latest period that has ended, with any earlier one that is missing or stale."""
        ended = book.calendar.closes(context.scheduled_execution_time.date().replace(day=1) - timedelta(1))
        if not ended:
            return dg.SkipReason("No period has ended yet.")
        try:
            fetch_sources(book.root)
            engine = _open(book.root)
            if engine.horizon < ended[-1]:
                overdue = f"{ended[-1]:%Y-%m} is due, but the data reaches only {engine.horizon:%Y-%m}."
                return _skip_and_alert(context, book.root, "close_overdue", overdue)
            due = plan_run(engine, ended[-1]).due
        except (InputError, CloseError):
            return _failing_run(partitions)
        return _request(context, book, engine, partitions, [*due, ended[-1]])

    return monthly_close


def input_sensor(book: Book, job: Job, partitions: Partitions) -> dg.SensorDefinition:
    when = book.settings.schedule

    @dg.sensor(
        job=job,
        minimum_interval_seconds=min(POLL_SECONDS, when.settle_seconds),
        default_status=dg.DefaultSensorStatus.RUNNING if when.watch_inputs else dg.DefaultSensorStatus.STOPPED,
    )
    def inputs_changed(context: dg.SensorEvaluationContext) -> Verdict:
        """Runs what is missing or stale once changed files have stopped changing."""
        stamps = file_stamps(book.root)
        files = hashlib.sha256(json.dumps(stamps, sort_keys=True).encode()).hexdigest()
        seen = json.loads(context.cursor or "{}")
        if seen.get("files") != files:
            handled = not seen and _nothing_new(book.root)
            context.update_cursor(json.dumps({"files": files, "since": time.time(), "handled": handled}))
            return dg.SkipReason("Watching the files." if handled else "Files have changed, and must settle.")
        if seen["handled"]:
            return dg.SkipReason("No file has changed.")
        if time.time() - seen["since"] < when.settle_seconds or any(file.endswith(STILL_ARRIVING) for file in stamps):
            return dg.SkipReason("Waiting until the files are completely written.")
        context.update_cursor(json.dumps(seen | {"handled": True}))
        try:
            engine = _open(book.root)
            due = plan_run(engine).due
        except (InputError, CloseError):
            return _failing_run(partitions)
        return _request(context, book, engine, partitions, due) if due else dg.SkipReason("Every close is current.")

    return inputs_changed


def _open(root: Path) -> Engine:
    return Engine(Snapshot(root), stages(), Warehouse(root).store)


def _nothing_new(root: Path) -> bool:
    """Opening the UI starts no run on a book that was never closed, or that is as its last run left it."""
    try:
        published = Warehouse(root).all_published().values()
        files = Book(root).file_hashes
    except (InputError, CloseError):
        return False
    return not published or any(version.files == files for version in published)


def _request(context: Context, loaded: Book, engine: Engine, partitions: Partitions, days: list[date]) -> Verdict:
    known = closes_of(partitions.get_partition_keys(), loaded.calendar)
    if engine.book.calendar != loaded.calendar or days[-1] not in known:
        return _skip_and_alert(context, loaded.root, "close_overdue", RELOAD)
    return dg.RunRequest(tags=range_tags(days[0], days[-1]))


def _failing_run(partitions: Partitions) -> dg.RunRequest:
    """A book that cannot be read gets a run all the same, so that the fault is in the run history and is alerted."""
    return dg.RunRequest(partition_key=partitions.get_first_partition_key())


def _skip_and_alert(context: Context, root: Path, event: Event, message: str) -> dg.SkipReason:
    for fault in send_alert(root, event, message):
        context.log.error(fault)
    return dg.SkipReason(message)

"""Where each Dagster run stands in the turns on a book, and clearing up after any that was killed."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.resources.instance import dagster_home
from ifrs17_pipeline.schedules.alerts import send_alert
from ifrs17_pipeline.schedules.turns import taking_turn
from ifrs17_pipeline.warehouse.layout import book_of

Status = dg.DagsterRunStatus
UNDER_WAY = [Status.NOT_STARTED, Status.STARTING, Status.STARTED, Status.CANCELING]
TURN_TAG = "ifrs17/turn"
WAITING, HELD, RELEASED = "waiting", "held", "released"
WORKING = "working"
"""Of a run that starts others, each of which takes its own turn."""
COMMAND_LINE = {"ifrs17/started_by": "command_line"}
WHAT_IF_TAG = "ifrs17/what_if"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
MOST_SECONDS_TO_START = 600
ABANDONED = "The run's process ended without finishing. Published closes are whole, and the next run resumes its work."


@contextmanager
def turn_of_run(root: Path, instance: dg.DagsterInstance, run_id: str, log: logging.Logger) -> Iterator[Engine]:
    """The turn of a run that Dagster started."""
    busy = partial(log.info, "Waiting for another run on this book to end.")
    with showing_life(root, instance, run_id, WAITING), taking_turn(root, busy, fetch=True) as (_, engine):
        fail_killed_in_turn(root, instance)
        instance.add_run_tags(run_id, {TURN_TAG: HELD})
        engine.run_id = run_id
        try:
            yield engine
        finally:
            for notice in engine.notices:
                log.warning(notice)
            instance.add_run_tags(run_id, {TURN_TAG: RELEASED})


@contextmanager
def showing_life(root: Path, instance: dg.DagsterInstance, run_id: str, turn: str) -> Iterator[None]:
    """The run holds a lock of its own, which the operating system frees if it is killed."""
    sign = _sign_of_life(root, run_id)
    try:
        with sign:
            instance.add_run_tags(run_id, {TURN_TAG: turn})
            try:
                yield
            finally:
                instance.add_run_tags(run_id, {TURN_TAG: RELEASED})
    finally:
        Path(sign.lock_file).unlink(missing_ok=True)


def runs_that_are(turn: str, instance: dg.DagsterInstance) -> Sequence[dg.RunRecord]:
    return instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY, tags={TURN_TAG: turn}))


def fail_killed_in_turn(root: Path, instance: dg.DagsterInstance) -> int:
    """Call it during a turn: any other unfinished run that says it has the turn is then dead."""
    return sum(_fail(root, instance, record.dagster_run) for record in runs_that_are(HELD, instance))


def fail_killed_out_of_turn(root: Path, instance: dg.DagsterInstance) -> int:
    """The runs that were killed while they waited or ran a what-if, or before their process had started."""
    failed = 0
    for record in [*runs_that_are(WAITING, instance), *runs_that_are(WORKING, instance)]:
        run_id, turn = record.dagster_run.run_id, record.dagster_run.tags[TURN_TAG]
        with suppress(Timeout), _sign_of_life(root, run_id).acquire(blocking=False):
            # It may have moved on since it was listed.
            if (run := instance.get_run_by_id(run_id)) and not run.is_finished and run.tags[TURN_TAG] == turn:
                failed += _fail(root, instance, run)
    for record in instance.get_run_records(dg.RunsFilter(statuses=[Status.STARTING])):
        if time.time() - record.update_timestamp.timestamp() > MOST_SECONDS_TO_START:
            failed += _fail(root, instance, record.dagster_run)
    return failed


def _fail(root: Path, instance: dg.DagsterInstance, run: dg.DagsterRun) -> int:
    instance.report_run_failed(run, ABANDONED)
    Path(_sign_of_life(root, run.run_id).lock_file).unlink(missing_ok=True)
    if COMMAND_LINE.items() <= run.tags.items() and WHAT_IF_TAG not in run.tags:
        send_alert(book_of(root), "run_abandoned", ABANDONED)
    return 1


def _sign_of_life(root: Path, run_id: str) -> FileLock:
    return FileLock(dagster_home(root) / f"{run_id}.lock", thread_local=False)

"""Runs on one book take turns, wherever they were started, and clear up after any that was killed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.schedules.alerts import send_alert
from ifrs17_pipeline.schedules.broker import require_extra
from ifrs17_pipeline.warehouse.warehouse import Warehouse

if TYPE_CHECKING:
    from dagster import DagsterInstance, DagsterRun

TURN_TAG = "ifrs17/turn"
HELD, RELEASED = "held", "released"
COMMAND_LINE = {"ifrs17/started_by": "command_line"}
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
ABANDONED = "The run's process ended without finishing. Published closes are whole, and the next run resumes its work."


@contextmanager
def taking_turn(root: Path, on_busy: Callable[[], None] = lambda: None) -> Iterator[tuple[Snapshot, Engine]]:
    """The book as it stands once no one else is writing to it. A book with bad files is refused without waiting."""
    book = Snapshot(root)
    warehouse = Warehouse(book.root)
    warehouse.manifest()
    with warehouse.exclusive(on_busy):
        book = book if book.is_latest() else Snapshot(root)
        yield book, _engine(book, warehouse)


def _engine(book: Snapshot, warehouse: Warehouse) -> Engine:
    cluster = book.settings.cluster
    if not cluster.broker:
        return Engine(book, stages(), warehouse.store)
    require_extra()
    from ifrs17_pipeline.schedules.cluster import ClusterEngine
    from ifrs17_pipeline.schedules.parts_job import CeleryWorkers

    workers = CeleryWorkers(book.root, cluster.broker, cluster.lost_after_seconds)
    return ClusterEngine(book, stages(), warehouse.store, workers)


def runs_claiming_turn(instance: "DagsterInstance") -> Sequence["DagsterRun"]:
    from dagster import DagsterRunStatus as Status
    from dagster import RunsFilter

    unfinished = [Status.NOT_STARTED, Status.STARTING, Status.STARTED, Status.CANCELING]
    return instance.get_runs(RunsFilter(statuses=unfinished, tags={TURN_TAG: HELD}))


def fail_abandoned_runs(root: Path, instance: "DagsterInstance") -> int:
    """Call it during a turn: any unfinished run that says it has the turn is then dead, and would block the queue."""
    runs = runs_claiming_turn(instance)
    for run in runs:
        instance.report_run_failed(run, ABANDONED)
        if COMMAND_LINE.items() <= run.tags.items():
            send_alert(root, "run_abandoned", ABANDONED)
    return len(runs)

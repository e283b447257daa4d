"""The Dagster job whose steps are a stage's parts, and running it on Celery's workers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dagster as dg

from ifrs17_pipeline.assets import stages
from ifrs17_pipeline.engine.cluster.parts import Parts
from ifrs17_pipeline.engine.engine import Engine
from ifrs17_pipeline.engine.failures import explained
from ifrs17_pipeline.engine.snapshot import Snapshot
from ifrs17_pipeline.resources.instance import open_instance
from ifrs17_pipeline.schedules.broker import Broker
from ifrs17_pipeline.schedules.cluster import ClusterError
from ifrs17_pipeline.schedules.executor import LOST, WatchingExecutor
from ifrs17_pipeline.schedules.runs import HELD, QUIET, TURN_TAG
from ifrs17_pipeline.warehouse import layout
from ifrs17_pipeline.warehouse.store import DryStore

CLOSE_RUN_TAG = "ifrs17/part_of_run"
_read: dict[Path, Snapshot] = {}


def parts_job(book: str, folder: str, stage: str, count: int, broker: str, patience: int) -> dg.JobDefinition:
    """Each worker builds the job again from these arguments."""

    def step(part: int) -> dg.OpDefinition:
        @dg.op(name=f"part_{part + 1}", out=dg.Out(dg.Nothing))
        def compute() -> None:
            root = Path(book)
            Parts(Path(folder)).compute(Engine(_snapshot(root), stages(), DryStore(layout.folder(root))), part)

        return compute

    @dg.executor(name="celery")
    def executor(context: dg.InitExecutorContext) -> dg.Executor:
        return WatchingExecutor(Broker(broker), patience)

    @dg.job(name=f"{stage}_parts", executor_def=executor)
    def job() -> None:
        for part in range(count):
            step(part)()

    return job


def _snapshot(root: Path) -> Snapshot:
    """A worker keeps the last book that it read, for the next stage."""
    if root not in _read or not _read[root].is_latest():
        _read.clear()
        _read[root] = Snapshot(root)
    return _read[root]


class CeleryWorkers:
    def __init__(self, root: Path, broker: str, patience: int) -> None:
        self._root, self._broker, self._patience = root, Broker(broker), patience

    def count(self) -> int:
        if fault := self._broker.fault():
            raise ClusterError(fault)
        if not (alive := len(self._broker.tasks())):
            raise ClusterError(f"no worker is connected to {self._broker.address}")
        return alive

    def compute(self, parts: Parts, run_id: str) -> list[str]:
        stage, root = parts.order.stage, str(self._root)
        arguments: Any = (root, str(parts.folder), stage, parts.order.count, self._broker.address, self._patience)
        job = dg.build_reconstructable_job(
            __name__, parts_job.__name__, arguments, reconstructor_working_directory=root
        )
        tags = {TURN_TAG: HELD, CLOSE_RUN_TAG: run_id}
        with open_instance(self._root) as instance:
            try:
                with dg.execute_job(job, instance, run_config=QUIET, tags=tags) as result:
                    records = instance.all_logs(result.run_id)
            except Exception as error:
                raise ClusterError(self._broker.fault() or explained(error)[0].splitlines()[0]) from error
        if result.dagster_run.status == dg.DagsterRunStatus.CANCELED or _was_interrupted(records):
            raise KeyboardInterrupt
        return [text for record in records if (text := _mishap(stage, record))]


def _was_interrupted(records: Sequence[dg.EventLogEntry]) -> bool:
    return any("DagsterExecutionInterruptedError" in str(_error(record)) for record in records if not record.step_key)


def _error(record: dg.EventLogEntry) -> object:
    return getattr(record.dagster_event and record.dagster_event.event_specific_data, "error", None)


def _mishap(stage: str, record: dg.EventLogEntry) -> str | None:
    event = record.dagster_event
    if event and event.message == LOST:
        return f"A worker was lost during {record.step_key} of {stage}, so that part was computed again."
    if event and event.is_failure and _error(record):
        return f"{record.step_key or 'The job'} of {stage} failed on the cluster: see run {record.run_id} in the UI."
    return None

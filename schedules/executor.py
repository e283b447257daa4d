"""Dagster's Celery executor, made to notice a lost worker.

The stock executor waits for a task's result without limit, and a killed worker leaves none. This one runs the same
loop and submits the same tasks, but watches each. It uses Dagster's private modules, which are pinned to one release.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from dagster._core.execution.retries import RetryMode
from dagster_celery.core_execution_loop import core_celery_execution_loop
from dagster_celery.executor import CeleryExecutor, _submit_task

from ifrs17_pipeline.schedules.broker import CELERY, Broker

MOST_ATTEMPTS = 3
LOST = "a worker was lost"


class WatchedTask:
    """Stands in for Celery's result. A task that no worker attends to is sent again, and in the end given up."""

    def __init__(self, submit: Callable[[], Any], broker: Broker, patience: float, on_lost: Callable[[], None]) -> None:
        self._submit, self._broker, self._patience, self._on_lost = submit, broker, patience, on_lost
        self._attempts, self._revoked = 0, False
        self._send()

    def ready(self) -> bool:
        if self._revoked or self._result.ready():
            return True
        tasks = self._broker.tasks()
        self._started |= self._result.id in tasks
        queued_behind_others = not self._started and any(tasks)
        if self._result.id in tasks or queued_behind_others:
            self._attended = time.monotonic()
            return False
        if time.monotonic() - self._attended < self._patience:
            return False
        self._on_lost()
        if not tasks or self._attempts == MOST_ATTEMPTS:
            return True
        self._send()
        return False

    def get(self) -> Any:
        """The step's events. With none, Dagster fails the step."""
        return self._result.get() if self._result.ready() else []

    def revoke(self) -> None:
        """An interrupted run stops waiting. A worker may finish the part, which nothing will read."""
        self._revoked = True

    def _send(self) -> None:
        self._result, self._started, self._attended = self._submit(), False, time.monotonic()
        self._attempts += 1


class WatchingExecutor(CeleryExecutor):
    def __init__(self, broker: Broker, patience: float) -> None:
        super().__init__(RetryMode.DISABLED, broker.url, broker.url, config_source=CELERY)  # type: ignore[no-untyped-call]
        self._broker, self._patience = broker, patience

    def execute(self, plan_context: Any, execution_plan: Any) -> Any:
        def submit(app: Any, context: Any, step: Any, *routing: Any) -> WatchedTask:
            send = partial(_submit_task, app, context, step, *routing)
            report = partial(context.instance.report_engine_event, LOST, context.dagster_run, step_key=step.key)
            return WatchedTask(send, self._broker, self._patience, report)

        return core_celery_execution_loop(plan_context, execution_plan, submit)  # type: ignore[no-untyped-call]

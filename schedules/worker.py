"""A worker process: Dagster's Celery worker, which also tells the broker each second what it is working on."""

import os
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module

from celery import signals  # type: ignore[import-untyped]
from dagster_celery.config import dict_wrapper
from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task
from redis import RedisError

from ifrs17_pipeline.schedules.broker import BEAT_SECONDS, CELERY, Broker


class Heartbeat:
    def __init__(self, broker: Broker) -> None:
        self.name = f"{os.getpid()}@{socket.gethostname()}"
        self._broker, self._task, self._changed = broker, "", threading.Event()

    def report(self, task: str) -> None:
        self._task = task
        self._changed.set()

    def run(self) -> None:
        while True:
            self._changed.clear()
            with suppress(RedisError):
                self._broker.beat(self.name, self._task)
            self._changed.wait(BEAT_SECONDS)


def work(broker: Broker) -> None:
    """Runs one part at a time, in this process: Polars uses every core, and is not safe to fork."""
    heart = Heartbeat(broker)
    import_module("ifrs17_pipeline.schedules.parts_job")
    options = dict_wrapper(dict(CELERY))  # type: ignore[no-untyped-call]
    app = make_app({"broker": broker.url, "backend": broker.url, "config_source": options})  # type: ignore[no-untyped-call]
    create_task(app)  # type: ignore[no-untyped-call]
    signals.task_prerun.connect(lambda task_id, **_: heart.report(task_id), weak=False)
    signals.task_postrun.connect(lambda **_: heart.report(""), weak=False)
    signals.worker_ready.connect(lambda **_: threading.Thread(target=heart.run, daemon=True).start(), weak=False)
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", "--pool=solo", "--concurrency=1", f"--hostname={heart.name}", *alone])


if __name__ == "__main__":
    work(Broker(sys.argv[1]))

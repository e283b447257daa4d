"""`ifrs17 cluster`."""

import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_argument
from ifrs17_pipeline.cli._printing.rows import warn
from ifrs17_pipeline.problems import CloseError, InputError, Problem


@click.command()
@book_argument
@click.option("--workers", type=click.IntRange(1, 256), default=2, show_default=True, help="How many to start.")
@click.option("--no-broker", is_flag=True, help="Start only workers, for a broker that is already running.")
def cluster(book: Path, workers: int, no_broker: bool) -> None:
    """Start the book's broker and workers on this machine, until Ctrl+C. `ifrs17 run` then uses them."""
    from ifrs17_pipeline.engine.book import Book
    from ifrs17_pipeline.schedules.broker import Broker, require_extra
    from ifrs17_pipeline.schedules.processes import serving, working
    from ifrs17_pipeline.settings.base import SETTINGS_FILE

    require_extra()
    if not (address := Book(book).settings.cluster.broker):
        fix = 'Add a [cluster] table with broker = "redis://127.0.0.1:6379".'
        raise InputError(Problem("it names no broker.", fix, SETTINGS_FILE))
    broker = Broker(address)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        server = None if no_broker else stack.enter_context(serving(broker))
        alive = stack.enter_context(working(broker, workers))
        pids = ", ".join(str(worker.pid) for worker in alive)
        click.echo(f"Workers for {address} are starting, as processes {pids}. Press Ctrl+C to stop them.")
        while alive and not (server and server.poll() is not None):
            time.sleep(0.5)
            ended = [worker for worker in alive if worker.poll() is not None]
            warn(*(f"The worker {worker.pid} has ended, with status {worker.returncode}." for worker in ended))
            alive = [worker for worker in alive if worker not in ended]
        raise CloseError("The broker has ended." if alive else "Every worker has ended.")

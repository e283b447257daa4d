"""Two workers beside one process. Each has one thread of Polars, so that two cores stand in for two machines."""

import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks import books
from benchmarks.measuring import ENVIRONMENT, IFRS17, ifrs17, row
from ifrs17_pipeline.schedules.broker import Broker

GROUPS, WORKERS, MOST_SECONDS_TO_START = 10_000, 2, 120
ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def cluster(folder: Path, scale: float) -> Iterator[str]:
    """The GMA close after a corrected curve, so that nearly all of its work is in a stage that workers share."""
    if not shutil.which("redis-server"):
        yield row("Two workers", "Not run: it needs redis-server", "", "", "", met=False)
        return
    books.write_gma_book(book := folder / "book", groups := round(GROUPS * scale))
    ifrs17("run", book)
    books.correct_closing_curve(book)
    alone = ifrs17("run", book, **ONE_THREAD)
    with _workers(book):
        books.correct_closing_curve(book)
        shared = ifrs17("run", book, **ONE_THREAD)
    if "on this machine" in shared.errors:
        raise SystemExit(f"The workers were not used:\n{shared.errors}")
    work, ratio = f"{groups:,} groups after a corrected curve, on two workers", alone.seconds / shared.seconds
    yield row(work, shared, f"One process: {alone}", f"{ratio:.3g} times as fast", "faster", ratio > 1)


@contextmanager
def _workers(book: Path) -> Iterator[None]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        broker = Broker(f"redis://127.0.0.1:{probe.getsockname()[1]}")
    with (book / "ifrs17.toml").open("a", encoding="utf-8") as settings:
        settings.write(f'[cluster]\nbroker = "{broker.address}"\n')
    command = [IFRS17, "cluster", book, "--workers", str(WORKERS)]
    with subprocess.Popen(command, env=ENVIRONMENT | ONE_THREAD, stdout=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + MOST_SECONDS_TO_START
            while broker.fault() or len(broker.tasks()) < WORKERS:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise SystemExit("The workers did not start.")
                time.sleep(0.5)
            yield
        finally:
            process.send_signal(signal.SIGTERM)

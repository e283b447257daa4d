"""Starts a broker and workers on this machine, and stops them together."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from ifrs17_pipeline.problems import CloseError, InputError, Problem
from ifrs17_pipeline.schedules.broker import ANSWER_SECONDS, PASSWORD_VARIABLE, Broker

LOOPBACK = "127.0.0.1"
REDIS_PORT = 6379
Process = subprocess.Popen[bytes]


@contextmanager
def serving(broker: Broker) -> Iterator[Process]:
    """Redis, for this machine only and with nothing on disk: the broker holds no figures."""
    address = urlsplit(broker.address)
    if (address.scheme, address.hostname) != ("redis", LOOPBACK):
        fix = "Start that broker yourself, and add --no-broker."
        raise InputError(
            Problem(f"This command starts a broker only at redis://{LOOPBACK}, not {broker.address}.", fix)
        )
    if not (program := shutil.which("redis-server")):
        raise InputError(Problem("redis-server is not installed.", "Install Redis, or use --no-broker with your own."))
    if not broker.fault():
        raise InputError(Problem(f"A broker is already running at {broker.address}.", "Add --no-broker to use it."))
    lines = [f"bind {LOOPBACK}", f"port {address.port or REDIS_PORT}", 'save ""']
    if password := os.environ.get(PASSWORD_VARIABLE):
        lines.append('requirepass "' + "".join(f"\\x{byte:02x}" for byte in password.encode()) + '"')
    with _running([program, "-"], "\n".join(lines)) as process:
        deadline = time.monotonic() + ANSWER_SECONDS
        while broker.fault():
            if process.poll() is not None or time.monotonic() > deadline:
                raise CloseError(f"Redis did not start at {broker.address}. Is its port in use?")
            time.sleep(0.1)
        yield process


@contextmanager
def working(broker: Broker, count: int) -> Iterator[list[Process]]:
    if fault := broker.fault():
        raise CloseError(f"No worker was started: {fault}.")
    command = [sys.executable, "-P", "-m", "ifrs17_pipeline.schedules.worker", broker.address]
    with ExitStack() as stack:
        yield [stack.enter_context(_running(command)) for _ in range(count)]


@contextmanager
def _running(command: list[str], given: str = "") -> Iterator[Process]:
    """Neither kind of process holds anything that would be lost, so it is killed rather than waited for."""
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        try:
            if process.stdin:
                process.stdin.write(given.encode())
                process.stdin.close()
            yield process
        finally:
            process.kill()

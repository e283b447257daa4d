"""`ifrs17 ui`."""

import os
import platform
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

import click

from ifrs17_pipeline.cli._options import book_argument
from ifrs17_pipeline.problems import InputError, Problem

LOOPBACK = "127.0.0.1"
SUPERSEDED_NOTICE = "ignore:Function `dev_command`"


@click.command()
@book_argument
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True)
def ui(book: Path, port: int) -> None:
    """Serve the Dagster UI for a book, on this machine only, and start its schedule and sensors."""
    from ifrs17_pipeline.engine.book import Book
    from ifrs17_pipeline.resources.instance import BOOK_VARIABLE, dagster_home
    from ifrs17_pipeline.warehouse.layout import folder, read_manifest

    root = Book(book).root
    read_manifest(folder(root))  # Refuses a newer format here, where the message will be seen.
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            raise InputError(Problem(f"Port {port} is in use.", "Choose another with --port."))
    home = dagster_home(root)
    environment = os.environ | {BOOK_VARIABLE: str(root), "DAGSTER_HOME": str(home)}
    environment["PYTHONWARNINGS"] = ",".join(filter(None, [os.environ.get("PYTHONWARNINGS"), SUPERSEDED_NOTICE]))
    click.echo(f"The Dagster UI is starting at http://{LOOPBACK}:{port}. Press Ctrl+C to stop it.")
    arguments = ["dev", "-m", "ifrs17_pipeline.definitions", "--host", LOOPBACK, "--port", str(port)]
    os.chdir(home)
    become([sys.executable, "-m", "dagster", *arguments, "--log-level", "warning"], environment)


def become(command: list[str], environment: dict[str, str]) -> NoReturn:
    """Windows cannot replace a process, so there this one waits, and leaves Ctrl+C to the other."""
    if platform.system() != "Windows":
        os.execve(command[0], command, environment)
    with subprocess.Popen(command, env=environment) as child:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(child.wait())

"""The `ifrs17` command. Each module declares commands, and imports the engine only inside them, so help is quick."""

import atexit
import gc
import os
import sys

import click

from ifrs17_pipeline.cli._printing.text import printable
from ifrs17_pipeline.discovery import declared
from ifrs17_pipeline.engine.failures import explained


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ifrs17-pipeline")
def ifrs17() -> None:
    """An IFRS 17 close: from market quotes and actuarial files to statements. Start with `ifrs17 demo`."""


def main() -> None:
    # Imports and Dagster make millions of lasting objects, which the collector would scan over and over, and at exit.
    gc.set_threshold(100_000, 20, 20)
    atexit.register(gc.freeze)
    commands = declared(__name__, click.Command)
    nested = [inner for group in commands if isinstance(group, click.Group) for inner in group.commands.values()]
    for command in commands:
        if command not in nested:
            ifrs17.add_command(command)
    try:
        ifrs17(prog_name="ifrs17")
    except Exception as error:
        if os.environ.get("IFRS17_TRACEBACK"):
            raise
        message, status = explained(error)
        click.echo("\n".join(f"Error: {printable(line)}" for line in message.splitlines()), err=True)
        sys.exit(status)

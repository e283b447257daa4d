"""`ifrs17 fetch`."""

from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_argument, on_busy, wait_option
from ifrs17_pipeline.problems import InputError, Problem


@click.command()
@book_argument
@wait_option
def fetch(book: Path, wait: bool) -> None:
    """Bring the snapshots of a book's sources up to date, without closing. `ifrs17 run` does this first."""
    from ifrs17_pipeline.schedules.turns import fetch_sources

    if (changed := fetch_sources(book, lambda: on_busy(wait))) is None:
        raise InputError(Problem("The book has no sources.", "Add a table such as [sources.claims] to its settings."))
    for name, is_new in changed.items():
        click.echo(f"{name}: {'fetched' if is_new else 'unchanged'}")

"""`ifrs17 validate`."""

from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_argument
from ifrs17_pipeline.problems import Problem, refuse


@click.command()
@book_argument
def validate(book: Path) -> None:
    """List every problem in a book's settings and inputs. Writes nothing."""
    from ifrs17_pipeline.assets import stages
    from ifrs17_pipeline.problems import InputError
    from ifrs17_pipeline.resources.book import Book
    from ifrs17_pipeline.resources.engine import CheckError, Engine
    from ifrs17_pipeline.resources.store import DryStore

    opened = Book(book)
    refuse(opened.problems())
    # A close in memory finds what no single file shows, such as a missing curve or a vanished accident year.
    engine = Engine(opened, stages(), DryStore(opened.root / "warehouse"))
    closes = opened.calendar.closes(opened.last_close())
    problems: list[Problem] = []
    for stage in engine.stages:
        try:
            engine.results(stage, closes)
        except (InputError, CheckError) as error:
            problems += error.problems
    refuse(problems)
    click.echo(f"No problems in {len(closes)} closes, {closes[0]} to {closes[-1]}.")

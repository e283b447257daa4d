"""`ifrs17 run`."""

import time
from datetime import date
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import Month, book_argument
from ifrs17_pipeline.problems import InputError, Problem


@click.command()
@book_argument
@click.option("--month", type=Month(), help="Close this month.")
@click.option("--from", "first", type=Month(), help="The first month of a range.")
@click.option("--to", "last", type=Month(), help="The last month of a range.")
def run(book: Path, month: date | None, first: date | None, last: date | None) -> None:
    """Close months, and first any earlier close that they need.

    With no month, every close from transition to the latest data. Closes that are already current are skipped.
    """
    if month and (first or last):
        raise click.UsageError("Give --month, or --from and --to, but not both.")
    if first and last and first > last:
        raise click.UsageError("--from is later than --to.")
    close_book(book, month or first, month or last)


def close_book(root: Path, first: date | None = None, last: date | None = None) -> None:
    from ifrs17_pipeline.cli._progress import showing_progress
    from ifrs17_pipeline.cli._summary import summary
    from ifrs17_pipeline.schedules.backfill import plan_run, run_closes
    from ifrs17_pipeline.schedules.jobs import open_engine

    started = time.monotonic()
    engine = open_engine(root)
    plan = plan_run(engine, last)
    if not plan.closes or (first and first > plan.closes[-1]):
        calendar = engine.book.settings.calendar
        asked = " to ".join(dict.fromkeys(f"{day:%Y-%m}" for day in (first, last) if day))
        fix = f"The book's closes are {calendar.frequency}, from {calendar.transition_date} to its latest data."
        raise InputError(Problem(f"There is no close in {asked}.", fix))
    if plan.due:
        with showing_progress(engine, plan.due):
            run_closes(engine, plan.due)
    click.echo(summary(engine.book, plan, time.monotonic() - started))

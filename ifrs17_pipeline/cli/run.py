"""`ifrs17 run`."""

import time
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_argument, on_busy, wait_option
from ifrs17_pipeline.cli._rows import warn
from ifrs17_pipeline.problems import InputError, Problem

if TYPE_CHECKING:
    from ifrs17_pipeline.resources.engine import Engine
    from ifrs17_pipeline.resources.snapshot import Snapshot


@click.command()
@book_argument
@click.option("--month", type=Month(), help="Close this month.")
@click.option("--from", "first", type=Month(), help="The first month of a range.")
@click.option("--to", "last", type=Month(), help="The last month of a range.")
@wait_option
def run(book: Path, month: date | None, first: date | None, last: date | None, wait: bool) -> None:
    """Close months, and first any earlier close that they need.

    With no month, every close from transition to the latest data. Closes that are already current are skipped.
    """
    if month and (first or last):
        raise click.UsageError("Give --month, or --from and --to, but not both.")
    if first and last and first > last:
        raise click.UsageError("--from is later than --to.")
    try:
        close_book(book, month or first, month or last, wait)
    except Exception as error:
        from ifrs17_pipeline.resources.failures import explained
        from ifrs17_pipeline.schedules.alerts import send_alert

        warn(*send_alert(book, "run_failed", explained(error)[0]))
        raise


def close_book(root: Path, first: date | None = None, last: date | None = None, wait: bool = True) -> None:
    from ifrs17_pipeline.cli._progress import showing_progress
    from ifrs17_pipeline.cli._summary import summary
    from ifrs17_pipeline.schedules.backfill import run_closes
    from ifrs17_pipeline.schedules.plan import Plan, plan_run
    from ifrs17_pipeline.schedules.turns import taking_turn

    with taking_turn(root, lambda: on_busy(wait)) as (book, engine):
        started = time.monotonic()
        plan = plan_run(engine, last)
        if not plan.closes or (first and first > plan.closes[-1]):
            calendar = book.settings.calendar
            asked = " to ".join(dict.fromkeys(f"{day:%Y-%m}" for day in (first, last) if day))
            fix = f"The book's closes are {calendar.frequency}, from {calendar.transition_date} to its latest data."
            raise InputError(Problem(f"There is no close in {asked}.", fix))
        changed = []
        if plan.due:
            with showing_progress(engine, plan.due):
                changed = run_closes(engine, plan.due)
        click.echo(summary(book, Plan(plan.closes, changed), time.monotonic() - started))
        _warn_of_the_rest(book, engine)


def _warn_of_the_rest(book: "Snapshot", engine: "Engine") -> None:
    """Later closes that the run left stale, and changes that a lock kept out."""
    from ifrs17_pipeline.assets._staleness import judge
    from ifrs17_pipeline.resources.freshness import stale_message
    from ifrs17_pipeline.resources.status import locked_but_changed

    warn(stale_message({status.day: status.why for status in judge(book) if status.state == "stale"}))
    if locked := next(locked_but_changed(engine), None):
        effect = "It keeps its figures, and whatever carries forward falls in the first period that was open."
        warn(f"{locked.day:%Y-%m} is locked, but {locked.why}. {effect}")

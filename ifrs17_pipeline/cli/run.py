"""`ifrs17 run`."""

import time
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_or_what_if, on_busy, wait_option
from ifrs17_pipeline.cli._printing.rows import warn
from ifrs17_pipeline.engine.what_ifs.folders import name_of

if TYPE_CHECKING:
    from ifrs17_pipeline.schedules.backfill import Outcome


@click.command()
@book_or_what_if
@click.option("--month", type=Month(), help="Close this month.")
@click.option("--from", "first", type=Month(), help="The first month of a range.")
@click.option("--to", "last", type=Month(), help="The last month of a range.")
@click.option("--fetch/--no-fetch", default=True, help="Whether to fetch the sources first, or use their snapshots.")
@wait_option
def run(book: Path, month: date | None, first: date | None, last: date | None, fetch: bool, wait: bool) -> None:
    """Close months, and first any earlier close that they need.

    With no month, every close from transition to the latest data. Closes that are already current are skipped.
    """
    if month and (first or last):
        raise click.UsageError("Give --month, or --from and --to, but not both.")
    if first and last and first > last:
        raise click.UsageError("--from is later than --to.")
    try:
        close_book(book, month or first, month or last, wait, fetch)
    except Exception as error:
        from ifrs17_pipeline.engine.failures import explained
        from ifrs17_pipeline.schedules.alerts import send_alert

        if not name_of(book):
            warn(*send_alert(book, "run_failed", explained(error)[0]))
        raise


def close_book(
    root: Path, first: date | None = None, last: date | None = None, wait: bool = True, fetch: bool = True
) -> None:
    from ifrs17_pipeline.cli._printing.summary import summary

    started = time.monotonic()
    outcome = closed(root, first, last, wait, fetch)
    if name := name_of(root):
        click.echo(f"These are the figures of the what-if {name}, and not the book's.")
    click.echo(summary(outcome.book, outcome.plan, time.monotonic() - started))
    warn(*outcome.warnings, name and _if_no_different(root, outcome.plan.closes))


def closed(root: Path, first: date | None, last: date | None, wait: bool, fetch: bool = True) -> "Outcome":
    from ifrs17_pipeline.cli._printing.progress import showing_progress
    from ifrs17_pipeline.schedules.backfill import close_through

    return close_through(root, last, first=first, fetch=fetch, on_busy=lambda: on_busy(wait), watching=showing_progress)


def _if_no_different(root: Path, closes: list[date]) -> str | None:
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    if set(closes) <= set(Warehouse(root).manifest().left_to_book):
        return f"The what-if changes nothing up to {closes[-1]:%Y-%m}: every table is the book's."
    return None

"""`ifrs17 market fetch`."""

from datetime import date, datetime
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_argument

DAY = click.DateTime(["%Y-%m-%d"])


@click.group()
def market() -> None:
    """Download market data."""


@market.command()
@book_argument
@click.option("--from", "first", type=DAY, help="The first day. By default, after the book's last, or transition.")
@click.option("--to", "last", type=DAY, help="The last day. By default, today.")
@click.option(
    "--base-url",
    default="https://www.bankofcanada.ca",
    envvar="IFRS17_MARKET_URL",
    show_default=True,
    show_envvar=True,
    help="The Bank's site, or a mirror.",
)
@click.option("--timeout", type=click.FloatRange(0.1, 3600), default=120, show_default=True, help="Seconds a try.")
@click.option("--retries", type=click.IntRange(0, 6), default=3, show_default=True, help="Tries after the first.")
def fetch(
    book: Path, first: datetime | None, last: datetime | None, base_url: str, timeout: float, retries: int
) -> None:
    """Add the Bank of Canada zero-coupon curves that a book lacks to its inputs/market/."""
    from ifrs17_pipeline.engine import market_fetch
    from ifrs17_pipeline.engine.book import Book

    start, end = first.date() if first else None, last.date() if last else date.today()
    if start and start > end:
        raise click.BadParameter(f"{start} is after the last day, {end}.", param_hint="--from")
    if not base_url.startswith(("https://", "http://")):
        raise click.BadParameter("It must start with https:// or http://.", param_hint="--base-url")
    file, days = market_fetch.fetch(Book(book), market_fetch.Source(base_url, timeout, retries), start, end)
    if file:
        click.echo(f"Stored {len(days)} days, {days[0]} to {days[-1]}, in {file}.")
    else:
        click.echo("No new curves. The Bank publishes them about two weeks late.")

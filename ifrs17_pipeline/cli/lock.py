"""`ifrs17 lock` and `ifrs17 reopen`."""

import getpass
from collections.abc import Collection
from datetime import date
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import Month, book_argument, on_busy, wait_option
from ifrs17_pipeline.cli._printing.text import printable


def _not_blank(context: click.Context, parameter: click.Parameter, text: str) -> str:
    if not text.strip():
        raise click.BadParameter("It may not be blank.")
    return text.strip()


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


month_option = click.option("--month", type=Month(), required=True, help="The close.")
by_option = click.option(
    "--by", default=_login_name, callback=_not_blank, help="Who signs. By default, the login name."
)


@click.command()
@book_argument
@month_option
@by_option
@click.option("--reason", default="Signed off", show_default=True, callback=_not_blank, help="Why.")
@click.option("--early-quotes", is_flag=True, help="Accept base quotes that stop before the last business day.")
@wait_option
def lock(book: Path, month: date, by: str, reason: str, early_quotes: bool, wait: bool) -> None:
    """Sign a close off, with the open closes before it, and keep its inputs and settings."""
    from ifrs17_pipeline.engine.locking import sign_off
    from ifrs17_pipeline.schedules.turns import taking_turn

    with taking_turn(book, lambda: on_busy(wait)) as (_, engine):
        done = sign_off.lock(engine, month, by, reason, early_quotes)
    click.echo(f"Locked {_span(done.closes)}, signed by {printable(by)}. {len(done.files)} files are kept with it.")


@click.command()
@book_argument
@month_option
@by_option
@click.option("--reason", required=True, callback=_not_blank, help="Why.")
@click.option("--and-later", is_flag=True, help="Reopen the later locked closes too, since they rest on it.")
@wait_option
def reopen(book: Path, month: date, by: str, reason: str, and_later: bool, wait: bool) -> None:
    """Let a locked close be restated. The version that was locked is kept."""
    from ifrs17_pipeline.engine.locking import sign_off
    from ifrs17_pipeline.warehouse.warehouse import Warehouse

    with (warehouse := Warehouse.existing(book)).exclusive(lambda: on_busy(wait)):
        done = sign_off.reopen(warehouse, month, by, reason, and_later)
    click.echo(f"Reopened {_span(done.closes)}. `ifrs17 run` restates what has changed, and `ifrs17 diff` shows it.")


def _span(days: Collection[date]) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m}" for day in (min(days), max(days))))

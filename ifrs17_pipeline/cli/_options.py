"""Arguments that several commands take."""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ifrs17_pipeline.cli._printing.rows import warn
from ifrs17_pipeline.cli._starters import with_samples
from ifrs17_pipeline.engine.what_ifs.folders import forecast_note, root_of
from ifrs17_pipeline.problems import CloseError
from ifrs17_pipeline.warehouse.layout import book_of


def _is_a_book(context: click.Context, parameter: click.Parameter, path: Path) -> Path:
    """A what-if's folder is no book: it has no locks, and cleaning it alone would harm what it shares."""
    if (book := book_of(place := path.absolute())) != place:
        raise click.BadParameter(f"{path} is a what-if. Give its book, {book}, with --what-if {place.name}.")
    if samples := with_samples(path):
        click.echo(f"Warning: synthetic sample rows are still in {', '.join(samples)}.", err=True)
    return path


book_argument = click.argument("book", type=click.Path(path_type=Path), callback=_is_a_book)
format_option = click.option(
    "--format", "output", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True
)
wait_option = click.option(
    "--wait/--no-wait", default=True, show_default=True, help="Whether to wait for another run on the book to end."
)


def book_or_what_if(command: Callable[..., None]) -> Callable[..., None]:
    """BOOK and `--what-if`. The command's `book` is the root of the what-if, if one is named."""

    @wraps(command)
    def on_root(book: Path, what_if: str | None, **others: Any) -> None:
        command(root := book if what_if is None else root_of(book, what_if), **others)
        warn(forecast_note(root))

    return book_argument(click.option("--what-if", metavar="NAME", help="Use the what-if in what_ifs/NAME.")(on_root))


def on_busy(wait: bool) -> None:
    if not wait:
        raise CloseError("Another run is working on this book, so nothing was done. Try again, or leave out --no-wait.")
    click.echo("Waiting for another run on this book to end.", err=True)


class Month(click.ParamType[date]):
    """`YYYY-MM`, as that month's last day."""

    name = "YYYY-MM"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> date:
        if not (found := re.fullmatch(r"((?:19|20|21)\d\d)-(0[1-9]|1[0-2])", value)):
            self.fail(f"{value!r} is not a month. Write it as 2024-12.", param, ctx)
        year, month = int(found[1]), int(found[2])
        return date(year, month, monthrange(year, month)[1])

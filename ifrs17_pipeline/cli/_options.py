"""Arguments that several commands take."""

import re
from calendar import monthrange
from datetime import date
from pathlib import Path

import click

from ifrs17_pipeline.problems import CloseError

book_argument = click.argument("book", type=click.Path(path_type=Path))
format_option = click.option(
    "--format", "output", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True
)
wait_option = click.option(
    "--wait/--no-wait", default=True, show_default=True, help="Whether to wait for another run on the book to end."
)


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

"""Arguments that several commands take."""

import re
from calendar import monthrange
from datetime import date
from pathlib import Path

import click

book_argument = click.argument("book", type=click.Path(path_type=Path))


class Month(click.ParamType[date]):
    """`YYYY-MM`, as that month's last day."""

    name = "YYYY-MM"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> date:
        if not (found := re.fullmatch(r"((?:19|20|21)\d\d)-(0[1-9]|1[0-2])", value)):
            self.fail(f"{value!r} is not a month. Write it as 2024-12.", param, ctx)
        year, month = int(found[1]), int(found[2])
        return date(year, month, monthrange(year, month)[1])

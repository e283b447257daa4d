"""`ifrs17 query`."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import click

from ifrs17_pipeline.cli._options import book_or_what_if, format_option
from ifrs17_pipeline.cli._printing.rows import print_rows, warn
from ifrs17_pipeline.problems import InputError, Problem
from ifrs17_pipeline.spreadsheets import STARTS_A_FORMULA


@click.command()
@book_or_what_if
@click.argument("sql")
@format_option
@click.option(
    "--guard-formulas", is_flag=True, help="In CSV, put an apostrophe before text that a spreadsheet would run."
)
def query(book: Path, sql: str, output: str, guard_formulas: bool) -> None:
    """Run read-only SQL on a book's results."""
    import duckdb

    from ifrs17_pipeline.warehouse.query import one_query, reading

    if guard_formulas and output != "csv":
        raise click.UsageError("--guard-formulas needs --format csv.")
    with reading(book) as connection:
        try:
            cursor = connection.execute(one_query(connection, sql))
            header = [column[0] for column in cursor.description]
            batches = iter(lambda: cursor.fetchmany(10_000), [])
            # The first batch comes before the header, so that a query that fails prints nothing.
            rows = chain(next(batches, []), chain.from_iterable(batches))
            if guard_formulas:
                header, rows = list(_guarded(header)), chain(map(_guarded, rows))
            print_rows(header, rows, output)
        except duckdb.Error as error:
            raise InputError(Problem(str(error).split("\n\nLINE")[0])) from None
    _warn_if_stale(book)


def _guarded(row: Sequence[object]) -> tuple[Any, ...]:
    return tuple(re.sub(STARTS_A_FORMULA, r"'\1", cell) if isinstance(cell, str) else cell for cell in row)


def _warn_if_stale(book: Path) -> None:
    from ifrs17_pipeline.warehouse.caches import freshness

    if (stale := freshness.remembered(book)) is None:
        from ifrs17_pipeline.assets._staleness import stale_closes

        stale = stale_closes(book)
    warn(freshness.database_warning(book), freshness.stale_message(stale))

"""`ifrs17 query`."""

from itertools import chain
from pathlib import Path

import click

from ifrs17_pipeline.cli._options import book_or_what_if, format_option
from ifrs17_pipeline.cli._rows import print_rows, warn
from ifrs17_pipeline.problems import InputError, Problem


@click.command()
@book_or_what_if
@click.argument("sql")
@format_option
def query(book: Path, sql: str, output: str) -> None:
    """Run read-only SQL on a book's results."""
    import duckdb

    from ifrs17_pipeline.warehouse.query import one_query, reading

    with reading(book) as connection:
        try:
            cursor = connection.execute(one_query(connection, sql))
            header = [column[0] for column in cursor.description]
            batches = iter(lambda: cursor.fetchmany(10_000), [])
            # The first batch comes before the header, so that a query that fails prints nothing.
            rows = chain(next(batches, []), chain.from_iterable(batches))
            print_rows(header, rows, output)
        except duckdb.Error as error:
            raise InputError(Problem(str(error).split("\n\nLINE")[0])) from None
    _warn_if_stale(book)


def _warn_if_stale(book: Path) -> None:
    from ifrs17_pipeline.warehouse import freshness

    if (stale := freshness.remembered(book)) is None:
        from ifrs17_pipeline.assets._staleness import stale_closes

        stale = stale_closes(book)
    warn(freshness.database_warning(book), freshness.stale_message(stale))

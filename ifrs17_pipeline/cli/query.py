"""`ifrs17 query`."""

import csv
import json
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from ifrs17_pipeline.cli._options import book_argument
from ifrs17_pipeline.cli._output import text_table
from ifrs17_pipeline.problems import InputError, Problem

MOST_TABLE_ROWS = 1000


@click.command()
@book_argument
@click.argument("sql")
@click.option("--format", "output", type=click.Choice(["table", "csv", "json"]), default="table", show_default=True)
def query(book: Path, sql: str, output: str) -> None:
    """Run read-only SQL on a book's results."""
    import duckdb

    from ifrs17_pipeline.resources.query import reading, run_query

    with reading(book) as connection:
        try:
            cursor = run_query(connection, sql)
            header = [column[0] for column in cursor.description]
            rows = (row for batch in iter(lambda: cursor.fetchmany(10_000), []) for row in batch)
            {"table": _print_table, "csv": _print_csv, "json": _print_json}[output](header, rows)
        except duckdb.Error as error:
            raise InputError(Problem(str(error).split("\n\nLINE")[0])) from None


def _print_table(header: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    click.echo(text_table(header, [row for _, row in zip(range(MOST_TABLE_ROWS), rows, strict=False)]))
    if next(rows, None) is not None:
        click.echo(f"Only the first {MOST_TABLE_ROWS:,} rows are shown. Use --format csv for all.", err=True)


def _print_csv(header: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([str(value).lower() if isinstance(value, bool) else value for value in row] for row in rows)


def _print_json(header: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    records = [dict(zip(header, row, strict=True)) for row in rows]
    click.echo(json.dumps(records, default=lambda value: float(value) if isinstance(value, Decimal) else str(value)))

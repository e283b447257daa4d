"""Rows on standard output, as a table, CSV or JSON, and warnings on standard error."""

import csv
import json
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import click

from ifrs17_pipeline.cli._output import printable, text_table

MOST_TABLE_ROWS = 1000


def warn(*warnings: object) -> None:
    for warning in filter(None, warnings):
        click.echo(f"Warning: {printable(str(warning))}", err=True)


def print_rows(header: list[str], rows: Iterable[tuple[Any, ...]], output: str) -> None:
    {"table": _print_table, "csv": _print_csv, "json": _print_json}[output](header, iter(rows))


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

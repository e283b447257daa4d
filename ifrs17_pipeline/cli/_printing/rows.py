"""Rows on standard output, as a table, CSV or JSON, and warnings on standard error."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, count
from typing import Any

import click

from ifrs17_pipeline.cli._printing.text import printable, text_table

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
    """A file or a pipe gets text as it is. A terminal would obey control characters, so they are spelled out."""
    text = printable if sys.stdout.isatty() else str

    def cell(value: object) -> object:
        if isinstance(value, bool):
            return str(value).lower()
        return text(value) if isinstance(value, str) else value

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows(map(cell, row) for row in chain([header], rows))


def _print_json(header: list[str], rows: Iterator[tuple[Any, ...]]) -> None:
    keys = _distinct(header)
    click.echo(json.dumps([dict(zip(keys, map(_as_json, row), strict=True)) for row in rows], default=str))


def _distinct(names: list[str]) -> list[str]:
    """A repeated name gets a number, since an object would keep only one of the columns."""
    found: list[str] = []
    for name in names:
        numbered = (each for n in count(1) if (each := f"{name}_{n}") not in (*names, *found))
        found.append(next(numbered) if name in found else name)
    return found


def _as_json(value: object) -> object:
    """JSON has no infinity or NaN, so they are text."""
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else str(value)
        case list() | tuple():
            return [_as_json(each) for each in value]
        case dict():
            return {str(key): _as_json(each) for key, each in value.items()}
    return value

"""`ifrs17 explain`."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_argument
from ifrs17_pipeline.cli._output import printable
from ifrs17_pipeline.cli._rows import warn
from ifrs17_pipeline.problems import some

if TYPE_CHECKING:
    from ifrs17_pipeline.reports.explain.sources import Source
    from ifrs17_pipeline.reports.explain.tree import Figure

AMOUNT_WIDTH = 18


@click.command()
@book_argument
@click.option("--month", type=Month(), required=True, help="The close.")
@click.option("--line", required=True, help="A statement line, such as insurance_finance_pl.")
@click.option("--group", help="One group, in full detail.")
@click.option("--format", "output", type=click.Choice(["text", "json"]), default="text", show_default=True)
def explain(book: Path, month: date, line: str, group: str | None, output: str) -> None:
    """Trace a statement line to its movements, formulas, quotes and input rows."""
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.reports.explain.tree import explain as explanation

    figure = explanation(book, month, line, group)
    warn(stale_warning(book, month))
    if output == "json":
        click.echo(json.dumps(asdict(figure), default=str, indent=1))
        return
    in_full = group is not None or len(figure.children) == 1
    click.echo("\n".join(map(printable, _lines(figure, 0, in_full))))
    if not in_full:
        click.echo("\nAdd --group for a group's formulas, operands, quotes and input rows.")


def _lines(figure: "Figure", depth: int, in_full: bool) -> Iterator[str]:
    paragraph = f" [{figure.paragraph}]" if figure.paragraph else ""
    yield f"{figure.amount + 0.0:>{AMOUNT_WIDTH},.2f}  {'  ' * depth}{figure.label}{paragraph}"
    margin = " " * (AMOUNT_WIDTH + 4 + 2 * depth)
    if figure.formula:
        yield f"{margin}= {figure.formula}"
    for operand in figure.operands:
        yield f"{margin}  {operand.name} = {_value(operand.value)}  ({operand.meaning.rstrip('.')})"
    for child in figure.children if in_full or depth < 2 else []:
        yield from _lines(child, depth + 1, in_full)
    for source in figure.sources if in_full else []:
        yield from (margin + text for text in _source(source))


def _source(source: "Source") -> Iterator[str]:
    where = f"rows {_ranges(source.rows)}" if source.rows else "changed since this close, so its rows cannot be shown"
    yield f"from {source.what}: {source.file}, {where}; SHA-256 {source.sha256}"
    quotes = [row for row in source.values if {"index", "term", "rate"} <= row.keys()]
    for (index, day), rows in groupby(quotes, lambda row: (row["index"], row["date"])):
        rates = [f"{row['term']:g}y {row['rate']:.3%}" for row in rows]
        yield f"  {index} on {day}: {some(rates, 9)}"


def _value(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.8g}"
    return str(value)


def _ranges(rows: list[int]) -> str:
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    return some([f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs], 12)

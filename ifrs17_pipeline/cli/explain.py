"""`ifrs17 explain`."""

import json
import math
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ifrs17_pipeline.cli._options import Month, book_or_what_if
from ifrs17_pipeline.cli._printing.rows import warn
from ifrs17_pipeline.cli._printing.text import printable
from ifrs17_pipeline.problems import some

if TYPE_CHECKING:
    from ifrs17_pipeline.reports.explain.operands import Operand
    from ifrs17_pipeline.reports.explain.sources import Source
    from ifrs17_pipeline.reports.explain.tree import Figure

AMOUNT_WIDTH, CASH_FLOWS_SHOWN = 18, 6
FOR_A_BOOK, FOR_A_GROUP = 2, 6


def _depth(text: str) -> float:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise ValueError(f"{text!r} is neither a number of levels nor `all`.")
    return math.inf if text == "all" else int(text)


@click.command()
@book_or_what_if
@click.option("--month", type=Month(), required=True, help="The close.")
@click.option("--line", required=True, help="A statement line, such as insurance_finance_pl.")
@click.option("--group", help="One group, in full detail.")
@click.option(
    "--depth",
    type=_depth,
    metavar="N|all",
    help=f"Levels to open, or `all`.  [default: {FOR_A_GROUP} for a group, {FOR_A_BOOK} for several, all in JSON]",
)
@click.option("--format", "output", type=click.Choice(["text", "json"]), default="text", show_default=True)
def explain(book: Path, month: date, line: str, group: str | None, depth: float | None, output: str) -> None:
    """Trace a statement line to its movements, formulas, cash flows, quotes and input rows."""
    from ifrs17_pipeline.assets._staleness import stale_warning
    from ifrs17_pipeline.reports.explain.graph import Graph
    from ifrs17_pipeline.reports.explain.trail import Evidence
    from ifrs17_pipeline.reports.explain.tree import explained

    with Evidence.of(book, month) as evidence:
        graph = Graph(evidence)
        several = len(explained(graph, line, group, 1).children) > 1
        usual = math.inf if output == "json" else FOR_A_BOOK if several else FOR_A_GROUP
        figure = explained(graph, line, group, depth or usual)
    warn(stale_warning(book, month))
    if output == "json":
        click.echo(json.dumps(asdict(figure), default=str, indent=1))
        return
    click.echo("\n".join(map(printable, _lines(figure, 0, depth == math.inf))))
    if depth is None:
        more = (
            "--group for a group's formulas, cash flows, quotes and input rows"
            if several
            else "--depth all to open every figure"
        )
        click.echo(f"\nAdd {more}.")


def _lines(figure: "Figure", level: int, in_full: bool) -> Iterator[str]:
    paragraph = f" [{figure.paragraph}]" if figure.paragraph else ""
    yield f"{figure.amount + 0.0:>{AMOUNT_WIDTH},.2f}  {'  ' * level}{figure.label}{paragraph}"
    below = [f"= {figure.formula}"] if figure.formula else []
    below += [text for operand in figure.operands for text in _operand(operand, in_full)]
    margin = " " * (AMOUNT_WIDTH + 4 + 2 * level)
    yield from (margin + text for text in below)
    for child in figure.children:
        yield from _lines(child, level + 1, in_full)
    yield from (margin + text for source in figure.sources for text in _source(source))


def _operand(operand: "Operand", in_full: bool) -> Iterator[str]:
    paragraph = f" [{operand.paragraph}]" if operand.paragraph else ""
    about = (
        operand.note
        if operand.note in ("see above", "no effect here")
        else "; ".join(filter(None, [operand.meaning.rstrip("."), operand.note]))
    )
    yield f"{operand.name} = {_value(operand.value)}" + (f"  ({about})" if about else "") + paragraph
    below = [f"= {operand.formula}"] if operand.formula else []
    below += [text for inner in operand.operands for text in _operand(inner, in_full)]
    shown = operand.cash_flows if in_full else operand.cash_flows[:CASH_FLOWS_SHOWN]
    for flow in shown:
        when, curve = f"{flow.month:%Y-%m}, " if flow.month else "", f" on {flow.curve}" if flow.curve else ""
        below.append(f"{flow.amount:,.2f} × {flow.factor:.6f} = {flow.value:,.2f}  ({when}{flow.what}{curve})")
    if rest := operand.cash_flows[len(shown) :]:
        below.append(f"later cash flows: {sum(flow.value for flow in rest):,.2f}")
    below += [f"from {source.what}: {source.file}, {_rows(source)}" for source in operand.sources]
    yield from (f"  {text}" for text in below)


def _rows(source: "Source") -> str:
    return f"rows {_ranges(source.rows)}" if source.rows else "changed since this close, so its rows cannot be shown"


def _source(source: "Source") -> Iterator[str]:
    yield f"from {source.what}: {source.file}, {_rows(source)}; SHA-256 {source.sha256}"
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

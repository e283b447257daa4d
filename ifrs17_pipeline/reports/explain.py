"""Explains a stored figure: from a statement line to its movements, their formulas and their operands."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ifrs17_pipeline.ledger.movements import formula
from ifrs17_pipeline.ledger.statements import LINE_ENTRIES
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.reports.explain_sources import Source, sources
from ifrs17_pipeline.resources.book import Book
from ifrs17_pipeline.resources.stored_close import StoredClose
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.currency import EXCHANGE_RATES, FOREIGN_BALANCES
from ifrs17_pipeline.schemas.ledger import MOVEMENTS, STATEMENTS
from ifrs17_pipeline.schemas.postings import Posting

MOST_GROUPS_IN_FULL = 50


@dataclass(frozen=True)
class Operand:
    name: str
    value: Any
    meaning: str


@dataclass(frozen=True)
class Figure:
    """An amount, signed as in the statements. Its children, if it has any, add up to it."""

    label: str
    amount: float
    formula: str | None = None
    paragraph: str | None = None
    operands: list[Operand] = field(default_factory=list)
    children: list["Figure"] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)


def explain(root: Path, day: date, line: str, group: str | None = None) -> Figure:
    """The published figure of a line, for the whole book or for one group."""
    if line not in LINE_ENTRIES:
        raise InputError(Problem(f"{line!r} is not a statement line.", nearest(line, LINE_ENTRIES)))
    close = StoredClose.published(root, day)
    lines = close.table(STATEMENTS).filter(line=line)
    if lines.is_empty():
        raise InputError(Problem(f"The close of {day} has no income.", "Choose a close after the transition date."))
    if group is not None and group not in lines["group_id"]:
        raise InputError(Problem(f"The close of {day} has no group {group!r}.", nearest(group, lines["group_id"])))
    lines = lines.filter(pl.col("amount") != 0 if group is None else pl.col("group_id") == group)
    ranked = lines.sort(pl.col("amount").abs(), "group_id", descending=[True, False]).to_dicts()
    with close.book() as book:
        groups = [_group(book, close, line, row) for row in ranked[:MOST_GROUPS_IN_FULL]]
    groups += [Figure(_name(row), row["amount"]) for row in ranked[MOST_GROUPS_IN_FULL:]]
    return Figure(f"{line}, period to {day}", float(lines["amount"].sum()), children=groups)


def _name(row: dict[str, Any]) -> str:
    return f"group {row['group_id']} (portfolio {row['portfolio']})"


def _group(book: Book, close: StoredClose, line: str, row: dict[str, Any]) -> Figure:
    entries = close.table(MOVEMENTS).filter(LINE_ENTRIES[line], group_id=row["group_id"]).to_dicts()
    rate = _average_rate(book, close, row)
    workings = {table for entry in entries for table, _ in _postings(entry)}
    return Figure(
        _name(row),
        row["amount"],
        children=[_movement(close, entry, rate) for entry in entries],
        sources=sources(book, close, workings, row["portfolio"], row["group_id"]),
    )


def _movement(close: StoredClose, entry: dict[str, Any], rate: Operand | None) -> Figure:
    step = catalog.steps()[entry["step"]]
    parts = [
        _translated(part, rate)
        for table, posting in _postings(entry)
        for day, workings in close.read_by(MOVEMENTS, table).items()
        for part in _workings(table, workings.filter(group_id=entry["group_id"]), posting, day, day < close.day)
    ]
    label = f"{step.name} on {entry['component']}: {step.description}"
    return Figure(label, -entry["amount"], paragraph=step.paragraph, children=parts)


def _postings(entry: dict[str, Any]) -> Iterator[tuple[Table, Posting]]:
    for measurement in catalog.measurements():
        for posting in measurement.postings:
            if (posting.component, posting.step.name) == (entry["component"], entry["step"]):
                yield measurement.workings, posting


def _workings(table: Table, rows: pl.DataFrame, posting: Posting, day: date, posted: bool) -> Iterator[Figure]:
    """A figure for each row of workings. On the year-to-date basis, what the previous close posted is taken off."""
    names = list(dict.fromkeys(formula(posting.formula).meta.root_names()))
    keys = [name for name in table.key if name not in ("portfolio", "group_id", "side")]
    for row in (
        rows.with_columns(posted_amount=formula(posting.formula)).filter(pl.col("posted_amount") != 0).to_dicts()
    ):
        which = "".join(f", {name} {row[name]}" for name in keys)
        yield Figure(
            f"{'already posted: ' if posted else ''}{table.name} at {day}{which}",
            row["posted_amount"] if posted else -row["posted_amount"],
            formula=posting.formula if posted else f"-({posting.formula})",
            operands=[Operand(name, row[name], table.columns[name].description) for name in names],
        )


def _average_rate(book: Book, close: StoredClose, row: dict[str, Any]) -> Operand | None:
    if row["group_id"] not in close.table(FOREIGN_BALANCES)["group_id"]:
        return None
    currency = book.settings.policy(row["portfolio"]).currency
    rates = close.table(EXCHANGE_RATES).filter(currency=currency or "")["average_rate"]
    if rates.is_empty():
        raise InputError(Problem(f"The currency of {row['portfolio']} has changed since this close.", "Run it again."))
    return Operand("average_rate", rates[0], f"The period's rate for {currency}.")


def _translated(part: Figure, rate: Operand | None) -> Figure:
    if rate is None:
        return part
    product = f"average_rate * ({part.formula})"
    return replace(part, amount=rate.value * part.amount, formula=product, operands=[rate, *part.operands])

"""Explains a stored figure: from a statement line to its movements, their formulas and their operands."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ifrs17_pipeline.engine.stored_close import StoredClose
from ifrs17_pipeline.ledger.movements import formula
from ifrs17_pipeline.ledger.statements import LINE_ENTRIES
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.reports.explain.sources import Evidence, Source, exchange_quotes, sources
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Table
from ifrs17_pipeline.schemas.currency import (
    EXCHANGE_DIFFERENCES,
    EXCHANGE_DIFFERENCES_OCI,
    EXCHANGE_RATES,
    FOREIGN_BALANCES,
)
from ifrs17_pipeline.schemas.ledger import MOVEMENTS, STATEMENTS
from ifrs17_pipeline.schemas.postings import Posting
from ifrs17_pipeline.warehouse.warehouse import Warehouse

MOST_GROUPS_IN_FULL = 50
EXCHANGE_STEPS = (EXCHANGE_DIFFERENCES.name, EXCHANGE_DIFFERENCES_OCI.name)


@dataclass(frozen=True)
class Operand:
    name: str
    value: Any
    meaning: str


Rates = dict[str, Operand]
"""A foreign group's exchange rates, by column."""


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
        evidence = Evidence.of(close, book, Warehouse(root))
        groups = [_group(evidence, line, row) for row in ranked[:MOST_GROUPS_IN_FULL]]
    groups += [Figure(_name(row), row["amount"]) for row in ranked[MOST_GROUPS_IN_FULL:]]
    return Figure(f"{line}, period to {day}", float(lines["amount"].sum()), children=groups)


def _name(row: dict[str, Any]) -> str:
    return f"group {row['group_id']} (portfolio {row['portfolio']})"


def _group(evidence: Evidence, line: str, row: dict[str, Any]) -> Figure:
    close, settings = evidence.close, evidence.settings
    entries = close.table(MOVEMENTS).filter(LINE_ENTRIES[line], _of_group(row)).to_dicts()
    workings = {table for entry in entries for table, _ in _postings(entry)}
    cited, rates = sources(evidence, workings, row["portfolio"], row["group_id"]), {}
    if (currency := settings.policy(row["portfolio"]).currency) and currency != settings.entity.currency:
        cited, rates = [*cited, *exchange_quotes(evidence, currency)], _rates(close, currency)
    children = [_movement(close, entry, rates) for entry in entries]
    return Figure(_name(row), row["amount"], children=children, sources=cited)


def _movement(close: StoredClose, entry: dict[str, Any], rates: Rates) -> Figure:
    step = catalog.steps()[entry["step"]]
    parts = [
        _translated(part, rates["average_rate"]) if rates else part
        for table, posting in _postings(entry)
        for day, workings in close.read_by(MOVEMENTS, table).items()
        for part in _workings(table, workings.filter(_of_group(entry)), posting, day, day < close.day)
    ]
    parts += _exchange_differences(close, entry, rates) if step.name in EXCHANGE_STEPS else []
    label = f"{step.name} on {entry['component']}: {step.description}"
    return Figure(label, -entry["amount"], paragraph=step.paragraph, children=parts)


def _of_group(entry: dict[str, Any]) -> pl.Expr:
    return pl.col("portfolio").eq(entry["portfolio"]) & pl.col("group_id").eq(entry["group_id"])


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


def _rates(close: StoredClose, currency: str) -> Rates:
    return {
        name: Operand(name, row[name], f"{currency}. {column.description}")
        for row in close.table(EXCHANGE_RATES).filter(currency=currency).to_dicts()
        for name, column in EXCHANGE_RATES.columns.items()
        if column.kind == "number"
    }


def _translated(part: Figure, rate: Operand) -> Figure:
    product = f"average_rate * ({part.formula})"
    return replace(part, amount=rate.value * part.amount, formula=product, operands=[rate, *part.operands])


def _exchange_differences(close: StoredClose, entry: dict[str, Any], rates: Rates) -> Iterator[Figure]:
    """On the opening balance and on the movements. The component that carries AOCI's moves it to OCI."""
    ledger, component = close.table(MOVEMENTS).filter(_of_group(entry)), entry["component"]
    [opening] = close.read_by(MOVEMENTS, FOREIGN_BALANCES).values()
    opening, moved = opening.filter(_of_group(entry)), ledger.filter(~pl.col("step").is_in(EXCHANGE_STEPS))

    def on(balance: str, movements: pl.DataFrame, sign: int, prefix: str = "") -> Iterator[Figure]:
        own = {
            "opening_balance": (float(opening[balance].sum()), "opening_rate"),
            "movements": (movements["amount"].sum() / rates["average_rate"].value, "average_rate"),
        }
        for name, (amount, rate) in own.items():
            if amount:
                words = f"{name.replace('_', ' ')} of {balance}"
                yield Figure(
                    f"{prefix}on the {words}",
                    sign * amount * (rates["closing_rate"].value - rates[rate].value),
                    formula=f"{'-' * (sign < 0)}{name} * (closing_rate - {rate})",
                    operands=[Operand(name, amount, "In the group's currency."), rates["closing_rate"], rates[rate]],
                )

    in_oci = moved.filter(account="insurance_finance_oci")
    if entry["step"] == EXCHANGE_DIFFERENCES_OCI.name:
        yield from on("aoci", in_oci, -1)
        return
    yield from on(component, moved.filter(component=component), -1)
    if len(ledger.filter(step=EXCHANGE_DIFFERENCES_OCI.name, component=component)):
        yield from on("aoci", in_oci, 1, "moved to OCI: ")

"""Explains a stored figure: from a statement line to its movements, and from those to the workings that posted them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ifrs17_pipeline.engine.versions.stored_close import StoredClose
from ifrs17_pipeline.formulas import Figure as Declared
from ifrs17_pipeline.formulas import Used
from ifrs17_pipeline.formulas.figures import Post
from ifrs17_pipeline.formulas.terms import Term, value
from ifrs17_pipeline.formulas.writing import in_words
from ifrs17_pipeline.ledger.statements import LINE_ENTRIES
from ifrs17_pipeline.problems import InputError, Problem, nearest
from ifrs17_pipeline.reports.explain.graph import Cell, Graph, Node, key_of
from ifrs17_pipeline.reports.explain.operands import Operand, Unfolding
from ifrs17_pipeline.reports.explain.sources import Source, cited
from ifrs17_pipeline.reports.explain.trail import Evidence
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.ledger.currency import (
    EXCHANGE_DIFFERENCES,
    EXCHANGE_DIFFERENCES_OCI,
    EXCHANGE_RATES,
    FOREIGN_BALANCES,
)
from ifrs17_pipeline.schemas.ledger.tables import MOVEMENTS, STATEMENTS

MOST_GROUPS_IN_FULL = 50
GROUPS, STEPS, POSTINGS = 1, 2, 3
"""The depths at which each appears. Every further level opens the figures of one more formula."""
EXCHANGE_STEPS = (EXCHANGE_DIFFERENCES.name, EXCHANGE_DIFFERENCES_OCI.name)
AVERAGE_RATE = Declared(name="average_rate")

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


def explain(root: Path, day: date, line: str, group: str | None = None, depth: float = math.inf) -> Figure:
    """The published figure of a line, for the whole book or for one group."""
    with Evidence.of(root, day) as evidence:
        return explained(Graph(evidence), line, group, depth)


def explained(graph: Graph, line: str, group: str | None = None, depth: float = math.inf) -> Figure:
    if line not in LINE_ENTRIES:
        raise InputError(Problem(f"{line!r} is not a statement line.", nearest(line, LINE_ENTRIES)))
    close = graph.evidence.close
    lines = close.table(STATEMENTS).filter(line=line)
    if lines.is_empty():
        raise InputError(
            Problem(f"The close of {close.day} has no income.", "Choose a close after the transition date.")
        )
    if group is not None and group not in lines["group_id"]:
        raise InputError(
            Problem(f"The close of {close.day} has no group {group!r}.", nearest(group, lines["group_id"]))
        )
    lines = lines.filter(pl.col("amount") != 0 if group is None else pl.col("group_id") == group)
    ranked = lines.sort(pl.col("amount").abs(), "group_id", descending=[True, False]).to_dicts()
    in_full = MOST_GROUPS_IN_FULL * (depth > GROUPS)
    groups = [_Group(graph, row, depth).figure(line) for row in ranked[:in_full]]
    groups += [Figure(_name(row), row["amount"]) for row in ranked[in_full:]]
    return Figure(f"{line}, period to {close.day}", float(lines["amount"].sum()), children=groups)


def postings(graph: Graph, group: str, day: date) -> Iterator[tuple[Cell, Post]]:
    """Every figure of a group's that a close posted, or closed with."""
    for model in catalog.measurements():
        for row in graph.rows_of(model, day, group):
            for name, figure in model.variant_of(row).figures().items():
                yield from ((Cell(model, day, key_of(model, row), name), post) for post in figure.ledger)


def _name(row: dict[str, Any]) -> str:
    return f"group {row['group_id']} (portfolio {row['portfolio']})"


def _of_group(entry: dict[str, Any]) -> pl.Expr:
    return pl.col("portfolio").eq(entry["portfolio"]) & pl.col("group_id").eq(entry["group_id"])


class _Group:
    def __init__(self, graph: Graph, row: dict[str, Any], depth: float) -> None:
        self.graph, self.row, self.depth, self.close = graph, row, depth, graph.evidence.close
        settings, day = graph.evidence.settings, self.close.day
        previous, opening = settings.calendar.dates.previous(day) or day, settings.calendar.dates.opening(day) or day
        # On the year-to-date basis, what the previous close posted is taken off.
        self.days, self.previous = [day, previous][: 1 + (previous != opening)], previous
        self.unfolding = Unfolding(graph, opening)
        self.postings = [found for each in self.days for found in postings(graph, row["group_id"], each)]
        self.currency = settings.policy(row["portfolio"]).currency or settings.entity.currency
        self.rates = _rates(self.close, self.currency) if self.currency != settings.entity.currency else {}

    def figure(self, line: str) -> Figure:
        entries = self.close.table(MOVEMENTS).filter(LINE_ENTRIES[line], _of_group(self.row)).to_dicts()
        sources = cited(self.graph.evidence, self.graph.behind(self._used(line))) if self.depth >= POSTINGS else []
        return Figure(_name(self.row), self.row["amount"], children=[*map(self._movement, entries)], sources=sources)

    def _used(self, line: str) -> list[Node]:
        """The figures that could post to the line. One that is nil counts too, since other inputs would move it."""
        kinds = pl.DataFrame(
            {"account": sorted({step.account for step in catalog.steps().values()}), "side": self.row["side"]}
        )
        accounts = set(kinds.filter(LINE_ENTRIES[line])["account"])
        used: list[Node] = [cell for cell, post in self.postings if post.step and post.step.account in accounts]
        if not self.rates:
            return used
        if accounts & {EXCHANGE_DIFFERENCES.account, EXCHANGE_DIFFERENCES_OCI.account}:
            used += [cell for cell, _ in (*self.postings, *postings(self.graph, self.row["group_id"], self.previous))]
        rates = self.close.table(EXCHANGE_RATES).filter(currency=self.currency)
        return [*used, *self.graph.nodes(Used(EXCHANGE_RATES, rates), self.close.day)]

    def _movement(self, entry: dict[str, Any]) -> Figure:
        step, parts = catalog.steps()[entry["step"]], []
        if self.depth >= POSTINGS:
            own = [
                (cell, post)
                for cell, post in self.postings
                if (post.component, post.step) == (entry["component"], step)
            ]
            parts = [self._posted(cell, post) for cell, post in own if self.graph.row(cell)[cell.name]]
            parts += (
                _exchange_differences(self.close, self.previous, entry, self.rates)
                if step.name in EXCHANGE_STEPS
                else []
            )
        label = f"{step.name} on {entry['component']}: {step.description}"
        return Figure(label, -entry["amount"], paragraph=step.paragraph, children=parts)

    def _posted(self, cell: Cell, post: Post) -> Figure:
        """Income is a fall in the liability."""
        figure, earlier = self.graph.figure(cell), cell.day < self.close.day
        sign, amount = post.sign * (1 if earlier else -1), self.graph.row(cell)[cell.name]
        known = figure.calculation is not None and value(figure.calculation, self.graph.row(cell)) is not None
        inner: Term = figure.formula if known else figure
        formula, operands = inner if sign > 0 else -inner, self.unfolding.of_formula(inner, cell, self.depth - POSTINGS)
        if self.rates:
            rate = self.rates[AVERAGE_RATE.name]
            formula, operands, amount = AVERAGE_RATE * formula, [rate, *operands], amount * rate.value
        table = cell.model.workings
        which = "".join(f", {n} {v}" for n, v in zip(table.key, cell.key, strict=True) if n not in ("group_id", "side"))
        label = f"{'already posted: ' * earlier}{cell.name} in {table.name} at {cell.day}{which}"
        return Figure(label, sign * amount, in_words(formula), figure.paragraph or None, operands)


def _rates(close: StoredClose, currency: str) -> Rates:
    return {
        name: Operand(name, row[name], f"{currency}. {column.description}")
        for row in close.table(EXCHANGE_RATES).filter(currency=currency).to_dicts()
        for name, column in EXCHANGE_RATES.columns.items()
        if column.kind == "number"
    }


def _exchange_differences(close: StoredClose, previous: date, entry: dict[str, Any], rates: Rates) -> Iterator[Figure]:
    """On the opening balance and on the movements. The component that carries AOCI's moves it to OCI."""
    ledger, component = close.table(MOVEMENTS).filter(_of_group(entry)), entry["component"]
    opening = close.as_read(FOREIGN_BALANCES, previous).filter(_of_group(entry))
    moved = ledger.filter(~pl.col("step").is_in(EXCHANGE_STEPS))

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
                    formula=f"{'−' * (sign < 0)}{name} × (closing_rate − {rate})",
                    operands=[Operand(name, amount, "In the group's currency."), rates["closing_rate"], rates[rate]],
                )

    in_oci = moved.filter(account="insurance_finance_oci")
    if entry["step"] == EXCHANGE_DIFFERENCES_OCI.name:
        yield from on("aoci", in_oci, -1)
        return
    yield from on(component, moved.filter(component=component), -1)
    if len(ledger.filter(step=EXCHANGE_DIFFERENCES_OCI.name, component=component)):
        yield from on("aoci", in_oci, 1, "moved to OCI: ")

"""The figures inside a formula, each with its own formula, its cash flows or its input rows."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from ifrs17_pipeline.formulas import Term
from ifrs17_pipeline.formulas.terms import deciding, named_in
from ifrs17_pipeline.formulas.writing import in_words
from ifrs17_pipeline.periods import month_end_of
from ifrs17_pipeline.reports.explain.graph import Cell, Graph
from ifrs17_pipeline.reports.explain.sources import Source, cited

MOST_CASH_FLOWS = 200


@dataclass(frozen=True)
class CashFlow:
    """`value` is `amount` × `factor`. The last of a long list stands for all the rest, at their average factor."""

    what: str
    month: date | None
    amount: float
    factor: float
    value: float
    curve: str | None


@dataclass
class Operand:
    name: str
    value: Any
    meaning: str
    formula: str | None = None
    paragraph: str | None = None
    operands: list["Operand"] = field(default_factory=list)
    """Those of its formula; with no formula, the figures of other workings that it was taken from."""
    cash_flows: list[CashFlow] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    note: str | None = None
    """Why it is not taken further here."""


class Unfolding:
    """Explains each of a group's figures once, where it first appears."""

    def __init__(self, graph: Graph, first_day: date) -> None:
        self._graph, self._first_day = graph, first_day
        self._shown: set[Cell] = set()

    def of_formula(self, formula: Term, cell: Cell, depth: float) -> list[Operand]:
        row = self._graph.row(cell)
        decide = {figure.name for figure in deciding(formula, row)}
        names = dict.fromkeys(figure.name for figure in named_in(formula))
        return [self.operand(cell.beside(name), name, depth, name in decide) for name in names]

    def operand(self, cell: Cell, name: str, depth: float, decides: bool = True) -> Operand:
        graph, figure = self._graph, self._graph.figure(cell)
        operand = Operand(name, graph.row(cell)[cell.name], figure.description, paragraph=figure.paragraph or None)
        if not decides:
            operand.note = "no effect here"
        elif figure.is_setting:
            operand.note = "a setting"
        elif operand.value is None and not figure.optional:
            operand.note = "not kept by the release that made this close"
        elif cell in self._shown:
            operand.note = "see above"
        elif figure.carries and cell.day <= self._first_day and graph.opening(cell):
            operand.note = "from an earlier close"
        elif depth > 0:
            self._unfold(operand, cell, depth)
        return operand

    def _unfold(self, operand: Operand, cell: Cell, depth: float) -> None:
        graph, figure = self._graph, self._graph.figure(cell)
        if figure.calculation is not None:
            operand.formula, operand.operands = (
                in_words(figure.calculation),
                self.of_formula(figure.calculation, cell, depth - 1),
            )
        else:
            used = graph.behind([cell], past_cells=False)
            operand.sources = cited(graph.evidence, used)
            operand.cash_flows = _cash_flows(items.flows) if (items := graph.items(cell)) else []
            direct = [node for node in graph.used(cell) if isinstance(node, Cell)]
            operand.operands = [self.operand(other, _name(other, cell), depth - 1) for other in direct]
        if operand.operands or operand.cash_flows or operand.sources:
            self._shown.add(cell)


def _name(other: Cell, cell: Cell) -> str:
    whose = "" if other.key == cell.key else f" of {' '.join(map(str, other.key))}"
    where = "" if other.model is cell.model else f" in {other.model.workings.name}"
    return f"{other.name}{whose}{where}" + ("" if other.day == cell.day else f" at {other.day}")


def _cash_flows(flows: pl.DataFrame) -> list[CashFlow]:
    month = month_end_of(pl.col("month").ceil().cast(pl.Int64))
    factor = pl.col("factor") * pl.col("interest").fill_null(1)
    listed = flows.sort("month", maintain_order=True).select(
        "what", month.alias("month"), "amount", factor, "value", "curve"
    )
    shown, rest = [CashFlow(*row) for row in listed.head(MOST_CASH_FLOWS).rows()], listed.slice(MOST_CASH_FLOWS)
    if rest.is_empty():
        return shown
    amount, value = float(rest["amount"].sum()), float(rest["value"].sum())
    return [*shown, CashFlow(f"{len(rest):,} more", None, amount, value / amount if amount else 0.0, value, None)]

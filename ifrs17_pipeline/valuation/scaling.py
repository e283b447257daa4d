"""Multiplies the figures that a what-if's `scale` names."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Self

import polars as pl

from ifrs17_pipeline.problems import nearest
from ifrs17_pipeline.schemas import catalog
from ifrs17_pipeline.schemas.base import Input, Shape
from ifrs17_pipeline.schemas.expenses.projection import PROJECTED_EXPENSES
from ifrs17_pipeline.settings.what_ifs import Scale

FIGURES = ("amount", "number", "rate", "share")
IN_FORCE = UNPAID, HANDLING, LOSS_RATIO, MAINTENANCE_RATIO = (
    "claim_reserves.unpaid",
    "claim_reserves.handling_unpaid",
    "policy_workings.loss_ratio",
    "policy_workings.maintenance_ratio",
)
"""Estimates that their own stages scale at each close, wherever they come from and however old they are."""


@cache
def scalable() -> dict[str, Shape]:
    """The inputs, and the table of the expenses that unit costs project."""
    return {**catalog.inputs(), PROJECTED_EXPENSES.name: PROJECTED_EXPENSES}


@dataclass(frozen=True)
class Target:
    """A column, in all rows or in those of one flow."""

    shape: Shape
    column: str
    flow: str | None = None

    @classmethod
    def named(cls, text: str) -> Self:
        """Raises ValueError, with the nearest name."""
        name, _, part = text.partition(".")
        if any(each.startswith(f"{name}.") for each in IN_FORCE):
            raise ValueError(f"{name} has no figure {part!r} to scale. {nearest(text, IN_FORCE)}")
        if (shape := scalable().get(name)) is None:
            raise ValueError(f"there is no input {name!r}. {nearest(name, scalable())}")
        columns, flows = _figures(shape), shape.columns["flow"].choices if "flow" in shape.columns else ()
        if part in columns:
            return cls(shape, part)
        if part in flows:
            return cls(shape, "amount", part)
        kind = "figure or flow" if flows else "figure"
        raise ValueError(f"{name} has no {kind} {part!r} to scale. {nearest(part, [*columns, *flows])}")

    def rows(self, start: date | None) -> pl.Expr:
        """Which rows are scaled. One with no date serves the closes before `start` too, so it is not."""
        chosen = pl.col("flow") == self.flow if self.flow else pl.lit(True)
        if start is None:
            return chosen
        dated_by = self.shape.dated_by if isinstance(self.shape, Input) else "valuation_date"
        return chosen & (pl.col(dated_by) >= start).fill_null(False) if dated_by else pl.lit(False)


def scaled(rows: pl.LazyFrame, scales: Sequence[Scale]) -> pl.LazyFrame:
    """`scales` are those of the rows' own input or table."""
    for scale in scales:
        target = Target.named(scale.target)
        factor = pl.when(target.rows(scale.start)).then(scale.factor).otherwise(1.0)
        rows = rows.with_columns(pl.col(target.column) * factor)
    return rows


def _figures(shape: Shape) -> list[str]:
    if shape is PROJECTED_EXPENSES:
        return ["amount"]
    return [name for name, column in shape.columns.items() if column.kind in FIGURES and name not in shape.key]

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
from ifrs17_pipeline.schemas.claims import CLAIM_RESERVES
from ifrs17_pipeline.schemas.expenses_projection import PROJECTED_EXPENSES
from ifrs17_pipeline.settings.what_ifs import Scale

FIGURES = ("amount", "number", "rate", "share")
RESERVE_PARTS = ("handling_unpaid", "non_performance")


@cache
def scalable() -> dict[str, Shape]:
    """The inputs, and the two tables that hold estimates which may be in no input."""
    return {**catalog.inputs(), CLAIM_RESERVES.name: CLAIM_RESERVES, PROJECTED_EXPENSES.name: PROJECTED_EXPENSES}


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
        if start is None or self.shape is CLAIM_RESERVES:
            return chosen
        dated_by = self.shape.dated_by if isinstance(self.shape, Input) else "valuation_date"
        return chosen & (pl.col(dated_by) >= start).fill_null(False) if dated_by else pl.lit(False)


def scaled(rows: pl.LazyFrame, scales: Sequence[Scale]) -> pl.LazyFrame:
    """`scales` are those of the rows' own input or table."""
    for scale in scales:
        target = Target.named(scale.target)
        factor = pl.when(target.rows(scale.start)).then(scale.factor).otherwise(1.0)
        rows = rows.with_columns(pl.col(target.column) * factor, *_in_step(target, factor))
    return rows


def _in_step(target: Target, factor: pl.Expr) -> list[pl.Expr]:
    """A reserve and its parts move together."""
    if target.shape is not CLAIM_RESERVES:
        return []
    if target.column == "unpaid":
        return [pl.col(part) * factor for part in RESERVE_PARTS]
    return [pl.col("unpaid") + pl.col(target.column) * (factor - 1)]


def _figures(shape: Shape) -> list[str]:
    if shape is CLAIM_RESERVES:
        return ["unpaid", *RESERVE_PARTS]
    if shape is PROJECTED_EXPENSES:
        return ["amount"]
    return [name for name, column in shape.columns.items() if column.kind in FIGURES and name not in shape.key]

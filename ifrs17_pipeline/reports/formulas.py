"""Spreadsheet formulas that carry their own values.

A workbook then shows its figures before it is recalculated, and each formula is compared with the warehouse before it
is written.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ifrs17_pipeline.formulas.writing import ATOM, POWER, PRODUCT, SUM


@dataclass(frozen=True)
class Formula:
    text: str
    value: Any
    looseness: int = ATOM
    """How weakly its outermost operator binds, which decides where brackets are needed."""

    def __add__(self, other: "Operand") -> "Formula":
        return _infix(self, "+", other, operator.add, SUM)

    def __radd__(self, other: float) -> "Formula":
        return of(other) + self

    def __sub__(self, other: "Operand") -> "Formula":
        return _infix(self, "-", other, operator.sub, SUM)

    def __rsub__(self, other: float) -> "Formula":
        return of(other) - self

    def __mul__(self, other: "Operand") -> "Formula":
        return _infix(self, "*", other, operator.mul, PRODUCT)

    def __truediv__(self, other: "Operand") -> "Formula":
        return _infix(self, "/", other, lambda a, b: a / b if b else float("nan"), PRODUCT)

    def __pow__(self, other: "Operand") -> "Formula":
        return _infix(self, "^", other, operator.pow, POWER)

    def __neg__(self) -> "Formula":
        return Formula(f"-{self.within(ATOM)}", -self.value, SUM)

    def within(self, looseness: int) -> str:
        return self.text if self.looseness <= looseness else f"({self.text})"


Operand = Formula | float | str


def of(operand: Operand) -> Formula:
    if isinstance(operand, Formula):
        return operand
    if isinstance(operand, str):
        return Formula('"{}"'.format(operand.replace('"', '""')), operand)
    return Formula(repr(float(operand)).removesuffix(".0").upper(), operand, SUM if operand < 0 else ATOM)


def added(operands: Iterable[Formula]) -> Formula:
    first, *rest = list(operands) or [of(0)]
    return sum(rest, first)


def _infix(left: Formula, symbol: str, other: Operand, function: Callable[..., float], looseness: int) -> Formula:
    right = of(other)
    text = f"{left.within(looseness)}{symbol}{right.within(looseness - 1)}"
    return Formula(text, float(function(left.value, right.value)), looseness)
